import type { DbError } from '@rowkit/core';
import { configError } from './config-error.ts';
import { type Keywords, setKeyword } from './keywords.ts';

// The URL class will not do: it refuses several hosts, and a user with no host.
const URL_PARTS = /^postgres(?:ql)?:\/\/([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/is;
const HOST_AND_PORT = /^(?:\[([^\]]+)\]|([^:[\]]*))(?::(\d*))?$/;
const PAIR = /\s*(\w+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|(?!')((?:[^\s\\]|\\.)*))/sy;

/** No part of a malformed URL is shown, since any part may be a piece of the password. */
function malformed(problem: string): DbError {
  const hint =
    'Percent-encode any @ / ? # & or % in the user name, password or database name, ' +
    'as encodeURIComponent does, or give the password in the password option.';
  return configError(`the PostgreSQL URL ${problem}. ${hint}`, { hint });
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw malformed('has a % that does not start an encoded UTF-8 character');
  }
}

function splitOnce(text: string, separator: string): [string, string | undefined] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + 1)];
}

function readAuthority(authority: string, keywords: Keywords): void {
  const at = authority.indexOf('@');
  if (at >= 0) {
    const [user, password] = splitOnce(authority.slice(0, at), ':');
    if (user) keywords.user = decode(user);
    if (password) keywords.password = decode(password);
  }
  const hosts: string[] = [];
  const ports: string[] = [];
  for (const entry of authority.slice(at + 1).split(',')) {
    const parts = entry.includes('@') ? null : HOST_AND_PORT.exec(entry);
    if (!parts) throw malformed('has a host or port that cannot be read (IPv6 needs brackets)');
    hosts.push(decode(parts[1] ?? parts[2] ?? ''));
    ports.push(parts[3] ?? '');
  }
  if (hosts.join()) keywords.host = hosts.join();
  if (ports.join()) keywords.port = ports.join();
}

function readQuery(query: string, keywords: Keywords): void {
  let afterPassword = false;
  for (const pair of query.split('&').filter(Boolean)) {
    const [rawName, rawValue] = splitOnce(pair, '=');
    if (rawValue === undefined) throw malformed('has a parameter with no value');
    const name = decode(rawName);
    // A + is itself to libpq, but URLSearchParams writes a space so, and "-c+" means nothing else.
    const formEncoded = name === 'options' && rawValue.startsWith('-c+');
    const value = decode(formEncoded ? rawValue.replaceAll('+', ' ') : rawValue);
    try {
      setKeyword(keywords, name, value, afterPassword);
    } catch (error) {
      // With a ? in the password, the rest of it looks like a parameter.
      throw query.includes('@') ? malformed('has an unknown parameter') : error;
    }
    afterPassword ||= name.endsWith('password');
  }
}

function parseUrl(url: string, [, authority = '', path = '', query = '']: string[]): Keywords {
  if (url.includes('#')) throw malformed('has a #');
  if (path.includes('@')) throw malformed('has an @ after its host');
  const keywords: Keywords = {};
  readAuthority(authority, keywords);
  if (path) keywords.dbname = decode(path);
  readQuery(query, keywords);
  return keywords;
}

function parsePairs(text: string): Keywords {
  const keywords: Keywords = {};
  for (PAIR.lastIndex = 0; PAIR.lastIndex < text.length;) {
    const [, name, quoted, bare = ''] = PAIR.exec(text) ?? [];
    if (name === undefined) {
      throw configError('expected a URL that starts with postgres://, or keyword=value pairs');
    }
    setKeyword(keywords, name, (quoted ?? bare).replace(/\\(.)/gs, '$1'), 'password' in keywords);
  }
  return keywords;
}

/** Reads a `postgres://` URL, or libpq's `host=… dbname=…` form. */
export function parseConnectionString(target: string): Keywords {
  const text = target.trim();
  const parts = URL_PARTS.exec(text);
  return parts ? parseUrl(text, parts) : parsePairs(text);
}
