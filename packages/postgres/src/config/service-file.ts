import { join } from 'node:path';
import { configError } from './config-error.ts';
import { type Environment, type Keywords, setKeyword } from './keywords.ts';
import { readUserFile, userFile } from './user-files.ts';

function findSection(text: string, service: string): Keywords | undefined {
  const lines = text.split('\n').map((line) => line.trim());
  const start = lines.indexOf(`[${service}]`);
  if (start < 0) return undefined;
  let keywords: Keywords = {};
  for (const line of lines.slice(start + 1)) {
    if (line.startsWith('[')) break;
    if (line === '' || line.startsWith('#')) continue;
    const [, name, value = ''] = /^(\w+)\s*=\s*(.*)$/.exec(line) ?? [];
    if (!name) throw configError(`service "${service}" has a line that is not name=value`);
    // As in libpq, the first line for a name wins.
    const entry: Keywords = {};
    setKeyword(entry, name, value);
    keywords = { ...entry, ...keywords };
  }
  return keywords;
}

/** The parameters of a service in the user's `pg_service.conf`, or else in the system's. */
export async function serviceKeywords(service: string, env: Environment): Promise<Keywords> {
  const own = userFile(env, '.pg_service.conf', '.pg_service.conf');
  const system = join(env.PGSYSCONFDIR || '/etc/postgresql-common', 'pg_service.conf');
  for (const [given, fallback] of [
    [env.PGSERVICEFILE, own],
    [undefined, system],
  ]) {
    const file = await readUserFile('PGSERVICEFILE', given, fallback);
    const keywords = file && findSection(file.toString(), service);
    if (keywords) return keywords;
  }
  throw configError(`service "${service}" is in no pg_service.conf`);
}
