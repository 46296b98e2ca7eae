import { DbError } from '@rowkit/core';
import { quoteName } from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import { ENGINE } from '../dialect.ts';

/** What a pragma can be set to. */
export type PragmaValue = string | number | bigint | boolean;

let known: Set<unknown> | undefined;

/** A pragma's name without its schema. */
export function bareName(name: string): string {
  return name.slice(name.lastIndexOf('.') + 1).toLowerCase();
}

function literal(name: string, value: unknown): string {
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (typeof value === 'bigint' || Number.isFinite(value)) return String(value);
  if (typeof value === 'string') return `'${value.replaceAll("'", "''")}'`;
  throw new DbError('config', `pragma ${name} takes a string, a number or a boolean`);
}

/** Asks SQLite which pragmas it has, since it would ignore a misspelt one. */
export function learnPragmas(database: Database.Database): void {
  known ??= new Set(database.prepare('pragma pragma_list').pluck().all());
}

/** A pragma takes no parameters, so its parts are quoted. */
export function pragmaText(name: string, value?: unknown): string {
  if (typeof name !== 'string' || !known?.has(bareName(name))) {
    throw new DbError('config', `SQLite has no pragma "${String(name)}"`, { engine: ENGINE });
  }
  const text = `pragma ${quoteName(...name.split('.'))}`;
  return value === undefined ? text : `${text} = ${literal(name, value)}`;
}
