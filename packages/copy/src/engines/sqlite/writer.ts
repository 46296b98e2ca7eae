import { DbError, t } from '@rowkit/core';
import type { Skipped } from '../../api.ts';
import { ofForeignKey } from '../../schema/skipped.ts';
import { digitsOf, survivesDouble } from '../../values/decimal.ts';
import {
  columnClause,
  createIndex,
  createTable,
  foreignKeyClause,
  keyClause,
  quote,
  quoteText,
} from '../clauses.ts';
import type { Abilities, NewTable, Writer } from '../engine.ts';
import { affinityOf, declarationOf, declaredType } from './declared-type.ts';
import { selectAsStored } from './reader.ts';

const abilities: Abilities = {
  foldsCase: true,
  nameBytes: Infinity,
  sequences: false,
  identities: true,
  fullForeignKeys: true,
  functions: {
    now: 'current_timestamp',
    nowText: 'current_timestamp',
    today: 'current_date',
    time: 'current_time',
  },
};

/** Creates tables in SQLite. */
export const sqliteWriter: Writer = {
  abilities,
  typeName: declarationOf,
  resolveType: (_, native) => Promise.resolve(declaredType(native)),
  select: selectAsStored,
  canIndex: () => true,
  bytesLiteral: (hex) => `x'${hex}'`,

  refuses({ type, native }) {
    const affinity = affinityOf(native);
    if (type.kind === 'any') return undefined;
    if (type.kind === 'float32' || type.kind === 'float64') {
      return (value) => Number.isNaN(value) || (affinity !== 'none' && Object.is(value, -0));
    }
    if (affinity === 'text' || affinity === 'none') return undefined;
    // The other affinities turn text that looks like a number into one.
    return (value) => {
      if (typeof value !== 'string' || !digitsOf(value.trim())) return false;
      if (type.kind !== 'decimal') return String(Number(value)) !== value;
      return !survivesDouble(value) && !(affinity !== 'real' && /^-?\d{1,18}$/.test(value));
    };
  },

  script: ({ created }) => ({
    before: created.flatMap(tableStatements),
    after: created.flatMap(({ name, indexes }) => indexes.map((i) => createIndex(i, quote(name)))),
  }),

  // Tables may refer to each other, and this cannot be set inside the transaction.
  async session(conn, work) {
    const enforced = await conn.one(t.bool, 'pragma foreign_keys');
    await conn.exec('pragma foreign_keys = off');
    try {
      return await work();
    } finally {
      if (enforced) await conn.exec('pragma foreign_keys = on');
    }
  },

  async check(db, { filled, created }) {
    for (const { name: table } of filled) {
      const broken = "select parent from pragma_foreign_key_check($1, 'main') limit 1";
      const parent = await db.one(t.text, broken, [table]);
      if (parent === null) continue;
      const message = `table "${table}": a row refers to one that "${parent}" does not have`;
      throw new DbError('foreign-key', message, { table });
    }
    // Values that were equal under the source's type, such as 1.5 and 1.50, may differ as text.
    const skipped: Skipped[] = [];
    for (const { name, foreignKeys } of created) {
      if (foreignKeys.every(({ unchecked }) => unchecked)) continue;
      const broken = "select distinct fkid from pragma_foreign_key_check($1, 'main')";
      for (const id of await db.all(t.int, broken, [name], { timeout: 0 })) {
        // SQLite numbers them from the last to the first.
        const key = foreignKeys.at(-1 - id)!;
        const reason = 'as SQLite compares them, some rows refer to no row';
        if (!key.unchecked) skipped.push(ofForeignKey(name, key, reason, 'foreign key check'));
      }
    }
    return skipped;
  },

  async advance(db, _, next, table) {
    // Only a table with autoincrement has a row here. Any other goes on from its highest key.
    if (await db.row("select 1 from main.sqlite_schema where name = 'sqlite_sequence'")) {
      await db.exec('update main.sqlite_sequence set seq = $1 where name = $2', [next - 1n, table]);
    }
    return true;
  },
};

function tableStatements({ name, columns, keys, foreignKeys }: NewTable): string[] {
  const counted = columns.find((column) => column.default?.kind === 'sequence');
  const statement = createTable(quote(name), [
    ...columns.map((column) =>
      column === counted
        ? `${quote(column.name)} integer not null primary key autoincrement`
        : columnClause(column, abilities),
    ),
    ...keys.filter(({ primary }) => !(primary && counted)).map(keyClause),
    ...foreignKeys.map((key) => foreignKeyClause(key, [])),
  ]);
  if (counted?.default?.kind !== 'sequence') return [statement];
  const highest = counted.default.sequence.next - 1n;
  return [statement, `insert into sqlite_sequence values (${quoteText(name)}, ${highest})`];
}
