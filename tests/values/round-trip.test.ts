import fc from 'fast-check';
import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { createTypes, kindsOf, literalOf, orNull, paramOf } from './kinds.ts';

describe.each(engines)('on $name', (engine) => {
  const all = kindsOf(engine.name);
  const familyOf = ({ name }: { name: string }) => /^(\w+) of /.exec(name)?.[1] ?? 'scalar';
  const families = [...new Set(all.map(familyOf))].map(
    (family) => [family, all.filter((kind) => familyOf(kind) === family)] as const,
  );

  test.each(families)(
    'every %s is read as it was bound, and as the engine parses it',
    async (family, kinds) => {
      const db = await engine.open({ size: 1 });
      await createTypes(db, kinds);
      for (const [seed, kind] of kinds.entries()) {
        const values = fc.sample(orNull(kind), { seed, numRuns: family === 'scalar' ? 40 : 8 });
        const ways = ['bare', 'marked', ...(kind.literal ? ['parsed'] : [])];
        const columns = ways.map((way) => `${way} ${kind.column}`);
        await db.exec(`create temp table t${seed} (n integer, ${columns})`);
        const tuples = values.map((value, n) => {
          const parsed = kind.literal ? `, ${literalOf(kind, value)}` : '';
          return `(${n}, $${2 * n + 1}, $${2 * n + 2}${parsed})`;
        });
        const params = values.flatMap((value) => [
          paramOf(kind, value),
          paramOf(kind, value, true),
        ]);
        await db.exec(`insert into t${seed} values ${tuples}`, params);

        const shape = Object.fromEntries(ways.map((way) => [way, kind.type.orNull]));
        const query = `select * from t${seed} order by n`;
        const expected = values.map((value) => Object.fromEntries(ways.map((way) => [way, value])));
        expect(await db.all(shape, query), kind.name).toEqual(expected);
        const streamed = [];
        for await (const row of db.stream(query).to(shape)) streamed.push(row);
        expect(streamed, kind.name).toEqual(expected);

        const texts = (way: string) =>
          db.all(t.text.orNull, `select cast(${way} as text) from t${seed} order by n`);
        if (kind.literal) expect(await texts('bare'), kind.name).toEqual(await texts('parsed'));
      }
    },
  );

  test('an untyped read can be bound again, and gives the same value', async () => {
    const db = await engine.open({ size: 1 });
    const kinds = all.filter((kind) => !kind.marked);
    await createTypes(db, kinds);
    await db.exec(
      `create table wide (n integer, ${kinds.map((kind, i) => `c${i} ${kind.column}`)})`,
    );
    const insert = `insert into wide values ($1, ${kinds.map((_, i) => `$${i + 2}`)})`;
    const shape = Object.fromEntries(kinds.map((kind, i) => [`c${i}`, kind.type.orNull]));
    for (const values of fc.sample(fc.tuple(...kinds.map(orNull)), { seed: 1, numRuns: 5 })) {
      await db.exec(insert, [1, ...values]);
      const row = await db.row('delete from wide returning *');
      await db.exec(insert, row!.toArray());
      expect(Object.values((await db.one(shape, 'delete from wide returning *'))!)).toEqual(values);
    }
  });
});
