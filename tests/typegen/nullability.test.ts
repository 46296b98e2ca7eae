// For a longer search: QUERIES=5000 SEED=7 npx vitest run tests/typegen/nullability.test.ts
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { load, moduleFor } from './project.ts';
import { contents, queries, tables } from './random-queries.ts';

const count = Number(process.env.QUERIES ?? 80);
const seed = Number(process.env.SEED ?? 1);
const fills = Number(process.env.FILLS ?? 5);

test.each(engines)(
  'no column that $name calls non-null is NULL, and every row reads through its shape',
  async (engine) => {
    const db = await engine.open({ size: 1 });
    await db.script(tables(engine.name));
    const texts = [
      ...new Set(fc.sample(queries(2, engine.name !== 'sqlite'), { seed, numRuns: count })),
    ];
    const query = load(await moduleFor(db, texts));
    const columns = [];
    for (const text of texts) {
      const described = (await db.describe(text)).columns;
      columns.push(described.map((column) => ({ ...column, rows: 0, nulls: 0 })));
    }

    for (const script of ['', ...fc.sample(contents, { seed, numRuns: fills })]) {
      await db.script(script);
      for (const [index, text] of texts.entries()) {
        const rows = await db.objects(text);
        for (const column of columns[index]) {
          column.rows += rows.length;
          column.nulls += rows.filter((row) => row[column.name] === null).length;
          expect(column.nullable || column.nulls === 0, `${column.name} of ${text}`).toBe(true);
        }
        expect(await query(text).on(db).all(), text).toHaveLength(rows.length);
      }
    }

    // Some of these could be NULL on other data, so the share of truly non-null ones is higher.
    const neverNull = columns.flat().filter(({ rows, nulls }) => rows > 0 && nulls === 0);
    const share = neverNull.filter(({ nullable }) => !nullable).length / neverNull.length;
    if (process.env.QUERIES) {
      const percent = Math.round(share * 100);
      console.log(
        `${engine.name}: ${percent}% proved, of ${neverNull.length} columns never seen NULL`,
      );
    }
    expect(share).toBeGreaterThan(0.5);
  },
  60_000 + count * fills * 50,
);
