import fc from 'fast-check';
import { t, type Pool } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { createTypes, kindsOf, orNull, paramOf } from './kinds.ts';
import type { Kind } from './scalar-kinds.ts';

const columnsOf = (kinds: Kind[]) =>
  `(n integer, ${kinds.map((kind, i) => `c${i} ${kind.column}`)})`;
const paramsOf = (kinds: Kind[], rows: unknown[][]) =>
  rows.map((row, n) => [n, ...row.map((value, i) => paramOf(kinds[i], value))]);

async function valuesIn(db: Pool, table: string, kinds: Kind[]) {
  const shape = Object.fromEntries(kinds.map((kind, i) => [`c${i}`, kind.type.orNull]));
  return (await db.all(shape, `select * from ${table} order by n`)).map(Object.values);
}

/** Deals all of `kinds` into tables of random widths. */
function tablesOf(kinds: Kind[], seed: number) {
  const [left] = fc.sample(fc.shuffledSubarray(kinds, { minLength: kinds.length }), {
    seed,
    numRuns: 1,
  });
  const widths = fc.sample(fc.integer({ min: 1, max: 24 }), {
    seed,
    numRuns: kinds.length,
    unbiased: true,
  });
  return widths.map((width) => left.splice(0, width)).filter((table) => table.length > 0);
}

describe.each(engines)('on $name', (engine) => {
  const all = kindsOf(engine.name);

  test('random tables end up equal by the appender and by INSERT', async () => {
    const db = await engine.open({ size: 1 });
    await createTypes(db, all);
    for (const [seed, kinds] of tablesOf(all, 1).entries()) {
      const rows = fc.sample(fc.tuple(...kinds.map(orNull)), { seed, numRuns: 12 });
      const [inserted, appended] = [`inserted${seed}`, `appended${seed}`];
      await db.transaction(async (tx) => {
        for (const table of [inserted, appended])
          await tx.exec(`create table ${table} ${columnsOf(kinds)}`);
        const insert = `insert into ${inserted} values (?, ${kinds.map(() => '?')})`;
        for (const params of paramsOf(kinds, rows)) await tx.exec(insert, params);
      });
      await using appender = await db.appender(appended);
      await appender.appendRows(paramsOf(kinds, rows));
      expect(await appender.close()).toBe(rows.length);

      const names = kinds.map((kind) => kind.name).join(', ');
      expect(await valuesIn(db, appended, kinds), names).toEqual(rows);
      const texts = kinds.map((_, i) => `cast(c${i} as text)`);
      const textsIn = async (table: string) =>
        (await db.query(`select ${texts} from ${table} order by n`)).toArrays();
      expect(await textsIn(appended), names).toEqual(await textsIn(inserted));
    }
  });

  test('every type survives the end of a batch', async () => {
    const db = await engine.open({ size: 1 });
    await createTypes(db, all);
    await db.exec(`create table wide ${columnsOf(all)}`);
    const samples = fc.sample(fc.tuple(...all.map(orNull)), { seed: 1, numRuns: 7 });
    const rows = Array.from({ length: 2055 }, (_, n) => samples[n % 7]);
    await db.load('wide', paramsOf(all, rows));
    expect(await db.one(t.int, 'select count(*) from wide')).toBe(2055);
    const edges = '(select * from wide where n < 7 or n >= 2044) edges';
    expect(await valuesIn(db, edges, all)).toEqual([...samples, ...rows.slice(2044)]);
  });

  test.each(engines)('a stream loads into $name with every shared type intact', async (other) => {
    const [source, target] = [await engine.open(), await other.open()];
    const theirs = new Map(kindsOf(other.name).map((kind) => [kind.name, kind]));
    // PostgreSQL has the widest integers only as decimals, which SQLite keeps as text.
    const widened = engine.name === 'postgres' && other.name === 'sqlite';
    const from = all.filter(
      ({ name }) => theirs.has(name) && !(widened && / of (uint64|u?int128)$/.test(name)),
    );
    const to = from.map((kind) => theirs.get(kind.name)!);
    await createTypes(source, from);
    await createTypes(target, to);
    await source.exec(`create table wide ${columnsOf(from)}`);
    await target.exec(`create table wide ${columnsOf(to)}`);
    // SQLite holds the fewest values.
    const narrowest = other.name === 'sqlite' ? to : from;
    const rows = fc.sample(fc.tuple(...narrowest.map(orNull)), { seed: 1, numRuns: 15 });
    await source.load('wide', paramsOf(from, rows));
    await target.load('wide', source.stream('select * from wide'));
    expect(await valuesIn(target, 'wide', to)).toEqual(rows);
  });
});
