import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { t, Timestamp } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { failure, kindOf } from '../support/failure.ts';
import { collect, newFile, openDuckdb } from './database.ts';

const UUID = '0a1b2c3d-0000-4000-8000-00000000000f';
const INSTANT = new Date('2024-02-29T12:00:00Z');

/** One row, under a time zone that shows an instant that was taken for a local time. */
async function openTable() {
  const db = await openDuckdb(':memory:', { size: 1, settings: { TimeZone: 'Asia/Tokyo' } });
  await db.script(`
    create type mood as enum ('low', 'high');
    create table t (id int primary key, name text, d decimal(6, 2), n int, s text, j json, u uuid,
      day date, tz timestamptz, ts timestamp, big decimal(20, 7), m mood, f float, x double);
    insert into t (id, name, d, n, u, day, tz, ts, m, f) values
      (1, 'ann', 9.99, 2, '${UUID}', '2024-02-29', '2024-02-29 12:00:00Z', '2024-02-29 12:00', 'low', 0.1)`);
  return db;
}

/** Conditions that hold for that row. DuckDB types only the first marker by itself. */
const CONDITIONS: [string, unknown][] = [
  ['id = $2', 1],
  ['id = any($2)', [1]],
  ["name like $2 || '%'", 'a'],
  ['($2 is null or id = $2)', null],
  ['id + $2 > 0', 1],
];

describe('an assigned marker on duckdb', () => {
  test.each(CONDITIONS)('is encoded for its column beside %s', async (condition, other) => {
    const db = await openTable();
    const set = async (column: string, value: unknown) => {
      const text = `update t set ${column} = $1 where ${condition} returning ${column}::text`;
      return db.one(t.text, text, [value, other]).catch((error) => error.kind);
    };
    expect(await set('d', '1.239')).toBe('bind');
    expect(await set('d', 1.23)).toBe('1.23');
    expect(await set('n', 1.5)).toBe('bind');
    expect(await set('s', ['a', 'b'])).toBe('["a","b"]');
    expect(await set('s', Uint8Array.of(1))).toBe('bind');
    expect(await set('j', NaN)).toBe('bind');
    expect(await set('x', 0.1 + 0.2)).toBe('0.30000000000000004');
    expect(await set('tz', INSTANT)).toBe('2024-02-29 21:00:00+09');
  });

  test.each([
    'insert into g values ($1, $2)',
    'insert into g select $1, $2',
    'insert into g by name select $1 as ID, $2 as "D"',
    'insert into main.g (id, d) values ($1 + 0, $2) on conflict do nothing',
    'insert into g values ($1, 0) on conflict do update set d = $2',
    "update g set (id, d) = (1, $2) where id::text like $1 || '%'",
    'merge into g using (select $1 + 0 as k) s on id = k when matched then update set d = $2',
    'merge into g using (select $1 + 0 as k) s on id = k when not matched then insert values (k, $2)',
  ])('is not rounded in %s', async (text) => {
    const db = await openDuckdb();
    await db.exec('create table g (id int primary key, twice as (id * 2), d decimal(6, 2))');
    expect(await kindOf(db.exec(text, [1, 1.239]))).toBe('bind');
    await db.exec(text, [1, 1.23]);
  });

  test('suits each of its places when it is repeated', async () => {
    const db = await openTable();
    const both = 'update t set n = $1, s = $1, tz = $2, ts = $2';
    await db.exec(both, ['007', new Date(0)]);
    const stored = await db.row('select n, s, epoch(tz), epoch(ts) from t');
    expect(stored?.toArray()).toEqual([7, '007', 0, 0]);
    expect(await kindOf(db.exec('update t set x = $1, d = $1', [1.239]))).toBe('bind');
    expect(await db.exec('update t set x = $1 where n > $1', [1.5])).toBe(1);
  });
});

describe('a compared marker on duckdb', () => {
  const COMPARISONS: [string, unknown, boolean][] = [
    ['n > $1', 1.5, true],
    ['n = $1', 2.4, false],
    ['n = $1', '2.4', false],
    ['id = $1', 2 ** 40, false],
    ['id < $1', 10n ** 50n, true],
    ['n < $1', Infinity, true],
    ['d > $1', -Infinity, true],
    ['$1 < d', 0.001, true],
    ['d = $1', '9.991', false],
    ['f = $1', 0.1, true],
    ['f < $1', 1e300, true],
    ['day < $1', INSTANT, true],
    ['day = $1', INSTANT, false],
    ['tz = $1', INSTANT, true],
    ['ts < $1', Timestamp.from('2024-02-29T12:00:00.000000001Z'), true],
    ['tz = $1::timestamptz', INSTANT, true],
    ['tz = coalesce($1, tz - interval 1 day)', INSTANT, true],
    ['($1 is null or tz = $1)', INSTANT, true],
    ['n in ($1, 7)', 2.4, false],
    ['u = any($1)', [UUID.toUpperCase()], true],
    ['u in $1', [UUID, null], true],
    ['u = any($1)', [], false],
    ['day = any($1)', ['2024-02-29'], true],
    ['day = any($1)', ['2024/02/29'], true],
    ['tz = any($1)', [INSTANT], true],
    ['d = any($1)', ['9.99', '1.234'], true],
    ['d <> all($1)', [9.991, 1e300], true],
    ['n = any($1)', [2.4, 2 ** 40], false],
    ['m = any($1)', ['low', 'none'], true],
    ['m = $1', 'none', false],
    ["lower($1) = '42'", 42, true],
    ['(id, tz) = (1, $1)', INSTANT, true],
    ['($1, 1) = (tz, id)', INSTANT, true],
    ['(id, tz) in ((1, $1), (2, $1))', INSTANT, true],
    ['(d, id) > ($1, 1)', 9.98999, true],
    ['(n, id) > ($1, 1)', 1.9, true],
    ['(n, id) in (($1, 1))', 1.9, false],
    ['(n, id) = ($1, 1)', 1.9, false],
    ['(day, id) < ($1, 1)', INSTANT, true],
    ['[n] = $1', [1.9], false],
    ['name in $1', 'joanna', true],
  ];

  test.each(CONDITIONS)('is compared exactly, before and after %s', async (condition, other) => {
    const db = await openTable();
    for (const [comparison, value, holds] of COMPARISONS) {
      for (const where of [`${comparison} and ${condition}`, `${condition} and ${comparison}`]) {
        const found = await db.query(`from t where ${where}`, [value, other]).then(
          ({ count }) => count === 1,
          (error) => error.message,
        );
        expect.soft([where, value, found]).toEqual([where, value, holds]);
      }
    }
  });

  test('orders any number as arithmetic does', async () => {
    const db = await openDuckdb(':memory:', { size: 1 });
    const stored = [-(2n ** 63n), -1n, 0n, 1n, 2n ** 53n + 1n, 2n ** 63n - 1n];
    await db.exec('create table t (n bigint, d decimal(30, 4))');
    await db.load(
      't',
      stored.map((n) => [n, n]),
    );
    const exact = (n: bigint, value: number) => (Number.isNaN(value) ? true : n < value);
    await fc.assert(
      fc.asyncProperty(fc.double(), fc.constantFrom('n', 'd'), async (value, column) => {
        const count = await db.one(t.int, `select count(*) from t where ${column} < $1`, [value]);
        expect(count).toBe(stored.filter((n) => exact(n, value)).length);
      }),
      { seed: 1, numRuns: 150 },
    );
  });

  test('is no list when it stands alone in an IN', async () => {
    const db = await openTable();
    const error = await failure(db.exec('delete from t where name not in ($1)', [['a', 'b']]));
    expect(error).toMatchObject({ kind: 'bind', message: expect.stringContaining('sql.in') });
    expect(await db.exec('delete from t where [name] in ($1)', [['ann']])).toBe(1);
  });
});

describe('any other marker on duckdb', () => {
  test("never changes how another's string is read", async () => {
    const db = await openTable();
    const set = (value: string, values: unknown[]) =>
      db.one(t.text, `update t set s = ${value} returning s`, values);
    expect(await set('coalesce($1, $2)', ['01234', 0])).toBe('01234');
    expect(await set('case id when 1 then $1 else $2 end', ['n/a', 42])).toBe('n/a');
    expect(await set('case id when 2 then $1 else $2 end', ['007', 42])).toBe('42');
    expect(await set('if(id = 1, $1, $2)', ['007', 42])).toBe('007');
    expect((await db.row('select [$1, $2]', ['007', 42]))?.value(0)).toEqual(['007', '42']);
    expect(await set("'x' || $1", [0.5])).toBe('x0.5');
    expect(await set("coalesce('007', $1)", [42])).toBe('007');
    expect(await db.one(t.text, 'select coalesce($1, $2)', ['007', 0])).toBe('007');
  });

  test('loses no digit on its way to a column', async () => {
    const db = await openTable();
    await db.exec(
      `update t set big = v.big, x = v.x, tz = v.tz
       from (values ($1, $2, $3, $4), (2, $5, $6, $7)) v(id, big, x, tz) where t.id = v.id`,
      [1, 1560704964.331047, 0.12345678901234568, new Date(0), null, 1e-30, null],
    );
    const read = async () => (await db.row('select big::text, x, epoch(tz) from t'))?.toArray();
    expect(await read()).toEqual(['1560704964.3310470', 0.12345678901234568, 0]);
    await db.exec('update t set big = big + $1, x = $2 * $3', [1e-7, 1e300, 0.5]);
    expect(await read()).toEqual(['1560704964.3310471', 5e299, 0]);
    await db.exec('update t set d = d * $1, big = big * $1', [1 / 3]);

    await db.exec('create table floats (x double, tz timestamptz)');
    const numbers = fc.sample(fc.double({ min: 0.001, max: 1000, noNaN: true }), { seed: 1 });
    await db.exec('insert into floats select unnest($1), unnest($2)', [numbers, [new Date(0)]]);
    for (const x of numbers) await db.exec('insert into floats (x) values (0::double + $1)', [x]);
    expect(await db.all(t.float64, 'select x from floats')).toEqual([...numbers, ...numbers]);
    expect(await db.one(t.int, 'select max(epoch(tz))::int from floats')).toBe(0);
    expect(await db.exec('insert into floats select unnest($1), unnest($2)', [[], []])).toBe(0);
  });

  test('may be text in one row of VALUES and a value in the next', async () => {
    const db = await openTable();
    const set = (column: string, values: unknown[]) =>
      db.one(
        t.text,
        `update t set ${column} = v.y from (values (1, $1), (2, $2)) v(k, y) where id = k returning ${column}::text`,
        values,
      );
    expect(await set('day', ['2024/03/01', new Date(0)])).toBe('2024-03-01');
    const merge =
      'update t set day = coalesce(v.y, day) from (values ($1), ($2)) v(y) where y > day';
    expect(await db.exec(merge, ['2025-01-01', new Date(0)])).toBe(1);
    const zoned = merge.replaceAll('day', 'tz');
    expect(await db.exec(zoned, ['2025-01-01 09:00:00', new Date(0)])).toBe(1);
    expect(await db.one(t.jsDate, 'select tz from t')).toEqual(new Date('2025-01-01'));
    const wide = 'update t set d = coalesce(v.y, d) from (values ($1)) v(y)';
    expect(await kindOf(db.exec(wide, ['67332.2805']))).toBe('data');
    expect(await set('n', ['0x10', 1])).toBe('16');
    expect(await set('tz', [INSTANT, '2024-01-01 00:00:00'])).toBe('2024-02-29 21:00:00+09');
  });

  test('comes back as it went', async () => {
    const db = await openDuckdb();
    for (const value of [42, 1.5, true, '007']) {
      expect((await db.row('select $1', [value]))?.value(0)).toBe(value);
    }
  });

  test('takes an object for the named argument of a table function', async () => {
    const db = await openDuckdb();
    const file = `${newFile()}.csv`;
    writeFileSync(file, 'zip,n\n1234,2\n');
    await db.transaction(async (tx) => {
      for (const sign of ['=', ':=', '=>']) {
        const text = `from read_csv($1, types ${sign} $2) where n > $3`;
        expect(await tx.objects(text, [file, { zip: 'text' }, 1.5])).toEqual([
          { zip: '1234', n: 2 },
        ]);
      }
    });
  });

  test('may stand outside a PIVOT, whose rows are counted', async () => {
    const db = await openDuckdb(':memory:', { size: 1 });
    await db.exec("create table t as from (values (1, 'x', 1), (2, 'x', 2)) v(id, k, v)");
    await db.exec('create table u (id int primary key, x int)');
    const pivot = 'from (pivot t on k using sum(v))';
    expect(await db.objects(`${pivot} where x > $1`, [1.5])).toEqual([{ id: 2, x: 2 }]);
    expect(await collect(db.stream(`${pivot} where x = $1`, [1]))).toHaveLength(1);
    expect(await db.exec(`insert into u ${pivot}`)).toBe(2);
    expect(await kindOf(db.exec(`insert into u ${pivot}`))).toBe('unique');
    await db.transaction(async (tx) => {
      expect(
        await tx.exec(`delete from u where id in (select id ${pivot} where x = $1)`, [1]),
      ).toBe(1);
      const rows = await tx.query(`insert or ignore into u ${pivot} returning id`);
      expect([rows.changed, rows.toArrays()]).toEqual([1, [[1]]]);
    });
  });

  test('is told from a slice, and from the spaces that DuckDB knows', async () => {
    const db = await openTable();
    const slice = await db.row('select name[:n] from t where id = $k', { k: 1, n: 1 });
    expect(slice?.value(0)).toBe('an');
    for (const space of '\u00a0\u2003\u200b\u3000\ufeff') {
      expect(await db.exec(`update${space}t set n = 1 where id =${space}:id`, { id: 1 })).toBe(1);
    }
  });

  test('is not seen in a dollar string whose tag holds such a space', async () => {
    const db = await openTable();
    for (const tag of ['$\u3000$', '$q\u00a0$', '$q\u3000r$']) {
      const text = `select ${tag}:a; $1${tag} as kept, :b as bound`;
      expect(await db.objects(text, { b: 'b' })).toEqual([{ kept: ':a; $1', bound: 'b' }]);
    }
  });

  test('is asked for by name where DuckDB reads such a space into one', async () => {
    const error = await failure((await openTable()).query('select $\u30001'));
    expect(error).toMatchObject({ kind: 'bind', message: expect.stringContaining('$\u30001') });
  });
});

test.each(['select $$a$$\u00a0$1', "select 1 /* ' */,\u00a0$1"])(
  'a value is refused, not dropped, where DuckDB takes its marker for part of a name: %s',
  async (text) => {
    expect(await kindOf((await openTable()).query(text, [1]))).toBe('syntax');
  },
);

test('a second statement that DuckDB would drop is refused', async () => {
  expect(await kindOf((await openTable()).query('select 1;é'))).toBe('syntax');
});

test('a ? after a comment that a carriage return ends takes a value', async () => {
  const db = await openTable();
  expect(await db.one(t.int, 'select 7 - -- $1 \r?' as string, [2])).toBe(5);
  expect(await kindOf(db.query('select 7 - -- $1 \r?' as string))).toBe('bind');
});

test('a $ in a name that touches a number starts no marker and no string', async () => {
  const db = await openTable();
  expect(await db.objects('select 1a$2, 2b$q$c, $1 as d' as string, ['d'])).toEqual([
    { a$2: 1, b$q$c: 2, d: 'd' },
  ]);
});

test('a marker with a quoted name is refused, with a value or without', async () => {
  const db = await openTable();
  for (const values of [[], [1]]) {
    expect(await kindOf(db.query('select $"1"' as string, values))).toBe('bind');
  }
});

test('a colon before an escape string starts no marker', async () => {
  const db = await openTable();
  expect(await db.objects("select a :E'\\' $1', :b as b" as string, { b: 'b' })).toEqual([
    { a: "' $1", b: 'b' },
  ]);
});

test('a ? beside a numbered marker is refused', async () => {
  const db = await openTable();
  for (const values of [[1], [1, 2]]) {
    expect(await kindOf(db.query('select $1, -- $1 \r?' as string, values))).toBe('bind');
  }
});

test('a marker beside an untyped expression takes a fraction', async () => {
  const db = await openTable();
  for (const value of [1.5, 1, 2 ** 40]) {
    expect(await db.one(t.float64, 'select coalesce($1, $2 * 2)::double', [value, 1])).toBe(value);
    await db.exec('update t set x = coalesce($1, $2 * 2)', [value, 1]);
    expect(await db.one(t.float64, 'select x from t')).toBe(value);
  }
});
