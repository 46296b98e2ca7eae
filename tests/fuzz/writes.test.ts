import fc from 'fast-check';
import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { duckdb, postgres } from '../support/engines.ts';
import { check } from './check.ts';
import { samples, type Sample } from './columns.ts';
import { forms } from './forms.ts';
import { rawDuckdb, rawPostgres, type RawDriver } from './raw-drivers.ts';

type Run = RawDriver['run'];

const literalOf = ({ literal }: Sample) =>
  literal === null ? 'null' : `'${literal.replaceAll("'", "''")}'`;

/** Whether the engine finds the samples in rows 1 and 2. */
async function holds(run: Run, expected: Sample[]) {
  // Without the subquery, DuckDB's optimizer would round a list to the column's type.
  const equal = expected.map(
    (sample, index) =>
      `(id = ${index + 1} and cast(v as ${sample.wide}) is not distinct from (select cast(${literalOf(sample)} as ${sample.wide})))`,
  );
  const [[count]] = await run(`select count(*) from t where ${equal.join(' or ')}`);
  return Number(count) === expected.length;
}

/** Whether `write` succeeds and leaves the samples in the table. */
const stores = (write: Promise<unknown>, run: Run, expected: Sample[]) =>
  write.then(
    () => holds(run, expected),
    () => false,
  );

describe.each([
  { ...postgres, raw: rawPostgres },
  { ...duckdb, raw: rawDuckdb },
])('a write on $name', (engine) => {
  test.each([
    ['assigned', 'stores the exact value, or is refused and stores nothing'],
    ['elsewhere', 'stores each value that its column holds exactly'],
  ] as const)('with a marker %s %s', async (place) => {
    const db = await engine.open({ size: 1 });
    const raw = await engine.raw();
    const own: Run = async (sql) => (await db.query(sql)).toArrays();
    const schemas = new Map<Run, string>();
    for (const run of [own, raw.run]) {
      await run("create type mood as enum ('sad', 'ok')");
      if (engine.name === 'postgres') await run("set timezone = 'UTC'");
      schemas.set(run, String((await run('select current_schema()'))[0][0]));
    }

    const property = fc.asyncProperty(
      forms(engine.name, place),
      samples(engine.name),
      async (form, [a, b]) => {
        const values = form.roles.map(
          (role) => ({ a: a.value, b: b.value, 1: 1, 2: 2, n: null })[role],
        );
        const expected = form.storesBoth ? [a, b] : [a];
        const given = form.roles.includes('b') ? [a, b] : [a];
        const reset = async (run: Run, rows: boolean) => {
          await run('drop table if exists t');
          await run(`create table t (id integer primary key, v ${a.type}, w ${a.type})`);
          if (rows) await run('insert into t (id) values (1), (2)');
          return form.text.replace('SCHEMA', schemas.get(run)!);
        };
        await reset(raw.run, false);
        const literals = given.map((sample, index) => `(${index + 1}, ${literalOf(sample)})`);
        const fit = await stores(
          raw.run(`insert into t (id, v) values ${literals.join()}`),
          raw.run,
          given,
        );
        const rawText = await reset(raw.run, form.needsRows);
        const rawStores = fit && (await stores(raw.run(rawText, values), raw.run, expected));

        const text = await reset(own, form.needsRows);
        // The second call finds the statement in the cache.
        for (const again of [false, true]) {
          if (again)
            await own(form.needsRows ? 'update t set v = null, w = null' : 'delete from t');
          const error = await db.exec(text, values).then(
            () => undefined,
            (error) => error,
          );
          if (!error) {
            if (fit || place === 'assigned')
              expect(await holds(own, expected), 'it is exact').toBe(true);
            continue;
          }
          expect({ fit, rawStores }, error.message).toEqual({ fit: false, rawStores: false });
          const byEngine =
            place === 'elsewhere' || given.some(({ value }) => typeof value === 'string');
          expect(byEngine ? ['bind', 'data'] : ['bind'], error.message).toContain(error.kind);
          expect(await db.one(t.int, 'select count(v) + count(w) from t')).toBe(0);
        }
      },
    );
    await check(property, 60);
  });
});
