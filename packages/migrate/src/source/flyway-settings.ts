import { MigrationError } from '../errors.ts';
import { readText } from './read-text.ts';

const PLACEHOLDER = /\$\{[\w:.-]+\}/;

/** What a script's `.conf` file sets, in lower case. */
export type FlywaySettings = ReadonlyMap<string, string>;

/** Reads a `.conf` file. Throws if Flyway might not run its script at all. */
export async function readFlywaySettings(file: string): Promise<FlywaySettings> {
  const lines = (await readText(file)).toLowerCase().matchAll(/^[ \t]*(\w+)[ \t]*[=:](.*)$/gm);
  const settings = new Map(Array.from(lines, ([, key = '', value = '']) => [key, value.trim()]));
  if ((settings.get('shouldexecute') ?? 'true') !== 'true') {
    const message =
      'shouldExecute is not supported, as a migration runs on every database; remove the setting, or the migration';
    throw new MigrationError('bad-file', message, { file });
  }
  return settings;
}

/** Throws for a placeholder that Flyway would fill in: inside a string it would be stored as it is. */
export function checkPlaceholders(file: string, text: string, settings?: FlywaySettings): void {
  const found = settings?.get('placeholderreplacement') !== 'false' && PLACEHOLDER.exec(text);
  if (!found) return;
  const message = `${found[0]} is a placeholder of Flyway's, and none is filled in; write its value, or keep it as it is with placeholderReplacement=false in ${file}.conf`;
  const line = text.slice(0, found.index).split(/\r\n?|\n/).length;
  throw new MigrationError('bad-file', message, { file, line });
}
