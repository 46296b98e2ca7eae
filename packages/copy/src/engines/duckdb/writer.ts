import { t } from '@rowkit/core';
import { isContainer, leafOf } from '../../schema/column-type.ts';
import { isSpecial } from '../../values/decimal.ts';
import { createIndex, quote, quoteText, sequenceOptions } from '../clauses.ts';
import type { Writer } from '../engine.ts';
import { loadTable } from './load-table.ts';
import { abilities, tableStatement } from './table-statement.ts';
import { parseType, selectAs, typeName } from './types.ts';

/** A sequence cannot be set. It can only be drawn from, which takes time. */
const MOST_DRAWS = 1_000_000_000n;

/** Creates tables in DuckDB. */
export const duckdbWriter: Writer = {
  abilities,
  typeName,
  select: selectAs,
  canIndex: (type) => !isContainer(type) && type.kind !== 'interval',
  bytesLiteral: (hex) => `'${hex.replace(/../g, '\\x$&')}'::blob`,
  load: loadTable,

  async resolveType(db, native) {
    const name = await db.one(t.text, `select typeof(cast(null as ${native}))`);
    return parseType(name!, '').type;
  },

  refuses({ type }) {
    if (leafOf(type).kind !== 'decimal') return undefined;
    return (value) => [value].flat(Infinity).some((item) => isSpecial(item as string));
  },

  script({ schema, created, sequences }) {
    const { path } = schema;
    return {
      before: [
        ...(schema.exists ? [] : [`create schema ${quote(...path)}`]),
        ...sequences.map((s) => `create sequence ${quote(...path, s.name)} ${sequenceOptions(s)}`),
        ...created.map((table) => tableStatement(table, path)),
      ],
      after: created.flatMap(({ name, indexes }) =>
        indexes.map((index) => createIndex(index, quote(...path, name))),
      ),
    };
  },

  async advance(db, { sql, next: now, increment }, next) {
    const draws = (next - now + increment - (increment > 0n ? 1n : -1n)) / increment;
    if (draws > MOST_DRAWS) return false;
    await db.exec(`select max(nextval(${quoteText(sql!)})) from range(${draws})`, [], {
      timeout: 0,
    });
    return true;
  },
};
