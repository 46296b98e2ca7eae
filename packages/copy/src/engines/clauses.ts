// The SQL that all three engines share.

import type { ForeignKey, Index, Key, Sequence } from '../schema/schema.ts';
import type { Abilities, NewColumn } from './engine.ts';

/** A quoted name, with a dot between its parts. */
export function quote(...parts: readonly string[]): string {
  return parts.map((part) => `"${part.replaceAll('"', '""')}"`).join('.');
}

/** A quoted string. */
export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** A name as an engine that ignores case sees it. Both ignore that of ASCII letters only. */
export function foldCase(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

/** `("a", "b")` */
export function nameList(names: readonly string[]): string {
  return `(${names.map((name) => quote(name)).join(', ')})`;
}

/** `create table`, with a line for each column and constraint. */
export function createTable(name: string, lines: readonly string[]): string {
  return `create table ${name} (\n  ${lines.join(',\n  ')}\n)`;
}

/** A column with its type, and its default unless that is an identity. */
export function columnClause(
  { name, native, notNull, default: given }: NewColumn,
  { functions }: Abilities,
  nextValue?: (sequence: Sequence) => string | undefined,
): string {
  let value: string | undefined;
  if (given?.kind === 'constant') value = given.sql;
  else if (given?.kind === 'function') value = functions[given.name];
  else if (given) value = nextValue?.(given.sequence);
  const parts = [quote(name), native, notNull && 'not null', value && `default ${value}`];
  return parts.filter(Boolean).join(' ');
}

function named(name: string | undefined): string {
  return name === undefined ? '' : `constraint ${quote(name)} `;
}

/** A primary key or a unique constraint. */
export function keyClause({ name, primary, columns }: Key): string {
  return `${named(name)}${primary ? 'primary key' : 'unique'} ${nameList(columns)}`;
}

/** A foreign key to a table under `path`. */
export function foreignKeyClause(key: ForeignKey, path: readonly string[]): string {
  const parts = [
    `${named(key.name)}foreign key ${nameList(key.columns)}`,
    `references ${quote(...path, key.parent)} ${nameList(key.parentColumns)}`,
    key.onDelete !== 'no action' && `on delete ${key.onDelete}`,
    key.onUpdate !== 'no action' && `on update ${key.onUpdate}`,
    key.deferrable && `deferrable initially ${key.deferrable}`,
  ];
  return parts.filter(Boolean).join(' ');
}

/** `create index` on a table whose name is quoted already. */
export function createIndex({ name, unique, columns, descending }: Index, table: string): string {
  const list = columns.map((column, at) => quote(column) + (descending[at] ? ' desc' : ''));
  return `create ${unique ? 'unique ' : ''}index ${quote(name)} on ${table} (${list.join(', ')})`;
}

/** Where a sequence starts and how it counts, with bounds that let it start there. */
export function sequenceOptions({ next, increment }: Sequence): string {
  const parts = [
    increment !== 1n && `increment by ${increment}`,
    increment > 0n ? next < 1n && `minvalue ${next}` : next > -1n && `maxvalue ${next}`,
    `start with ${next}`,
  ];
  return parts.filter(Boolean).join(' ');
}
