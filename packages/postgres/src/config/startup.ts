import { DbError } from '@rowkit/core';
import { configError } from './config-error.ts';
import type { Environment, Keywords } from './keywords.ts';
import type { ServerOptions } from './options.ts';

/** Text is decoded as UTF-8, and markers are found by the standard's rules for strings. */
const FIXED = new Map([
  ['client_encoding', /^(utf-?8|unicode)$/i],
  ['standard_conforming_strings', /^(on|true|yes|1)$/i],
]);

/** In a start-up message these are not settings. */
const RESERVED = /^(user|database|options|replication|_pq_\..*)$/;

function toSetting(name: string, value: unknown): string {
  if (!/^[\p{L}_][\p{L}\d_$.]*$/u.test(name) || RESERVED.test(name)) {
    throw configError(`"${name}" is not the name of a server setting`);
  }
  const text = String(value);
  if (!['string', 'number', 'boolean'].includes(typeof value) || text.includes('\0')) {
    throw configError(`setting "${name}" must be a number, a boolean or a string with no NUL`);
  }
  if (FIXED.get(name)?.test(text) === false) {
    throw configError(`setting "${name}" cannot be changed: rowkit depends on it`);
  }
  return text;
}

/** The server would let a named setting override the caller's own in `options`. */
function isAmong(options = '', name: string): boolean {
  return new RegExp(`(-c\\s*|--)${name.replaceAll('_', '[-_]')}=`, 'i').test(options);
}

/** The error that ends a session, if the server reports a value that rowkit cannot work with. */
export function refusalOfChange(name: string, value: string): DbError | undefined {
  if (FIXED.get(name)?.test(value) !== false) return undefined;
  const message = `${name} was set to ${value}, which would corrupt text, so the connection was closed; rowkit always works with UTF8 and standard strings`;
  return new DbError('unsupported', message);
}

/**
 * The settings of the start-up message, which outlast `RESET ALL`. Each goes under its own name,
 * since PgBouncer refuses `options` but tracks all that rowkit sends by itself.
 */
export function startupSettings(
  keywords: Keywords,
  settings: ServerOptions['settings'] = {},
  env: Environment,
): Record<string, string> {
  const all = new Map([['standard_conforming_strings', 'on']]);
  const { options } = keywords;
  if (options) all.set('options', options);
  const defaults = { timezone: env.PGTZ || 'UTC', datestyle: env.PGDATESTYLE || 'ISO' };
  for (const [name, value] of Object.entries(defaults)) {
    if (!isAmong(options, name)) all.set(name, value);
  }
  const applicationName = keywords.application_name || keywords.fallback_application_name;
  if (applicationName) all.set('application_name', applicationName);
  for (const [given, value] of Object.entries(settings)) {
    if (value === undefined) continue;
    const name = given.toLowerCase();
    const text = toSetting(name, value);
    if (!FIXED.has(name)) all.set(name, text);
  }
  return Object.fromEntries(all);
}

/**
 * Settings to send too, unless a pooler refuses them. A database or a role may be set to write
 * floats with fewer digits than they have, which shows in JSON and in a cast to text.
 */
export function optionalSettings({ options }: Keywords): Record<string, string> {
  return isAmong(options, 'extra_float_digits') ? {} : { extra_float_digits: '3' };
}
