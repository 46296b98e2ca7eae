import type { Config, Connection } from '@duckdb/node-bindings';
import { DbError } from '@rowkit/core';
import { quoteName } from '@rowkit/core/driver';
import { isLocalSetting, toDuckdbError } from '../errors.ts';
import { duckdb } from '../native.ts';
import type { DatabaseOptions, Setting } from '../options.ts';
import { quoteText } from '../write/quote-text.ts';

/** Settings by their names in lower case. */
export type Settings = ReadonlyMap<string, Setting>;

/** The settings that an option stands for, with that option. */
const OPTIONS: ReadonlyMap<string, string> = new Map([
  ['access_mode', 'accessMode'],
  ['enable_external_access', 'externalAccess'],
]);
/** These forbid other settings, so they come after them. */
const LAST = ['enable_external_access', 'lock_configuration'];

/** All that the options ask of the database, as settings. */
export function settingsOf(options: DatabaseOptions = {}): Settings {
  const settings = new Map<string, Setting>([
    ['access_mode', options.accessMode === 'read-only' ? 'read_only' : 'read_write'],
    ['enable_external_access', options.externalAccess ?? true],
    ['timezone', 'UTC'],
  ]);
  for (const [name, value] of Object.entries(options.settings ?? {})) {
    const option = OPTIONS.get(name.toLowerCase());
    if (option) {
      const message = `use the option "${option}" in place of the setting "${name}"`;
      throw new DbError('config', message, { engine: 'duckdb' });
    }
    if (value !== undefined) settings.set(name.toLowerCase(), value);
  }
  return settings;
}

/** The first thing that `wanted` asks for and `actual` does not have, in the caller's terms. */
export function firstConflict(wanted: Settings, actual: Settings): string | undefined {
  for (const [name, value] of wanted) {
    if (actual.has(name) && String(actual.get(name)) === String(value)) continue;
    return OPTIONS.get(name) ?? `settings.${name}`;
  }
  return undefined;
}

/** The settings of DuckDB's core. An extension's are described by the extension's name alone. */
function coreSettings(): Set<string> {
  const flags = Array.from({ length: duckdb.config_count() }, (_, i) => duckdb.get_config_flag(i));
  return new Set(flags.filter((flag) => flag.description.includes(' ')).map(({ name }) => name));
}

/** The configuration to open a database with, and the settings that need it to be open. */
export function startupConfig(settings: Settings): { config: Config; later: Settings } {
  const config = duckdb.create_config();
  duckdb.set_config(config, 'duckdb_api', 'node-neo-api');
  // DuckDB's threads then take turns between statements, rather than finish one first.
  duckdb.set_config(config, 'scheduler_process_partial', 'true');
  const core = coreSettings();
  const later = new Map<string, Setting>();
  for (const [name, value] of settings) {
    if (LAST.includes(name)) continue;
    try {
      if (!core.has(name) || Array.isArray(value)) later.set(name, value);
      else duckdb.set_config(config, name, String(value));
    } catch {
      // It belongs to a connection, or its value is wrong; SET will say which.
      later.set(name, value);
    }
  }
  for (const name of LAST) {
    // External access is on from the start, and DuckDB refuses even to confirm that.
    const value = settings.get(name) ?? false;
    if (value !== (name === 'enable_external_access')) later.set(name, value);
  }
  return { config, later };
}

function assignment(name: string, value: Setting): string {
  const literal =
    typeof value === 'object' ? `[${value.map(quoteText).join(', ')}]` : quoteText(String(value));
  return `${quoteName(name)} = ${literal}`;
}

/** Applies settings to the whole database, and gives those that only a connection can have. */
export async function applyGlobally(connection: Connection, settings: Settings): Promise<Settings> {
  const local = new Map<string, Setting>();
  for (const [name, value] of settings) {
    try {
      await duckdb.query(connection, `set global ${assignment(name, value)}`);
    } catch (error) {
      if (!isLocalSetting(toDuckdbError(error))) throw refused(name, error);
      // A refused SET changed nothing, so it is safe to send again on each connection.
      local.set(name, value);
    }
  }
  return local;
}

/** Applies settings to one connection. */
export async function applyLocally(connection: Connection, settings: Settings): Promise<void> {
  for (const [name, value] of settings) {
    await duckdb.query(connection, `set ${assignment(name, value)}`).catch((error: unknown) => {
      throw refused(name, error);
    });
  }
}

function refused(name: string, thrown: unknown): DbError {
  const { message, code, hint } = toDuckdbError(thrown);
  return new DbError('config', `setting "${name}": ${message}`, { code, hint, cause: thrown });
}
