import type { ScriptPart } from '@rowkit/core/driver';

/** The value, in lower case, if `part` is a SET of the setting `name`. */
export function settingOf(part: ScriptPart, name: string): string | undefined {
  if (part.kind !== 'statement' || part.verb !== 'set') return undefined;
  if (!part.reading.words.slice(1, 3).includes(name)) return undefined;
  return /([\w-]+)'?$/.exec(part.text)?.[1]?.toLowerCase();
}

/** The encoding that pg_dump says its output has, if `part` is where it says so. */
export function declaredEncoding(part: ScriptPart): string | undefined {
  return settingOf(part, 'client_encoding');
}
