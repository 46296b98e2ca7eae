import { readingOf } from '@rowkit/core/driver';
import { describe, expect, test } from 'vitest';
import { Planner } from '../../packages/core/src/sql/planner.ts';
import { dialect } from '../../packages/postgres/src/dialect.ts';

const planner = new Planner('postgres', dialect);
const read = (sql: string) => readingOf(planner.plan(sql, 'positional'));

/** Each marker's place in a few words. */
function places(sql: string) {
  const words = read(sql).markers.map(({ place }) => {
    if (place.kind === 'assigned') return `${place.table.sql}:${place.sql ?? place.column}`;
    if (place.kind === 'compared') return place.as === 'value' ? 'compared' : place.as;
    return 'name' in place ? place.name : place.kind;
  });
  return words.join(' ').replaceAll('"', '');
}

describe('the reading of a statement', () => {
  test.each([
    ['insert into t values ($1, default, ($2)), ($3, 1, $4 + 1)', 't:0 t:2 t:0 +'],
    ['INSERT INTO s."T" AS x (A, "b c") OVERRIDING USER VALUE VALUES ($1, $2)', 's.T:a s.T:b c'],
    [
      'insert into t (a) values ($1) on conflict (a) do update set b = $2 where c = $3',
      't:a t:b compared',
    ],
    ['insert into t (a, b) select $1, $2 x union all (select $3, f($4))', 't:a t:b t:a f'],
    ['insert into t (select $1)', 't:0'],
    ['insert into t select *, $1 from u', 'elsewhere'],
    ['insert or replace into t by name select $1 as b', 't:b'],
    [
      'update only t * x set (a, b) = ($1, $2), (c) = row($3), (d) = (select $4)',
      't:a t:b t:c t:d',
    ],
    ['update t set a = b is distinct from $1, c = $2 from u', 'compared t:c'],
    [
      'update t set a[$1] = $2, b.c = $3, d[1:2] = $4',
      'elsewhere t:a[null] t:(b).c t:d[null:null]',
    ],
    ['update t set a = $1 is null, b = c = $2, d = $3::int', 'null-test compared cast'],
    ['with w as (/* c */ update t set a = $1 returning *) insert into u values ($2)', 't:a u:0'],
    [
      `merge into t using u on t.a = $1 when matched and b > $2 then update set c = $3
       when not matched and x then insert (d) values ($4) when not matched then insert values ($5)`,
      'compared compared t:c t:d t:0',
    ],
    ['select 1 from t for update of t limit $1', 'elsewhere'],
    [
      'select $1 < a, b not between $2 and $3 and $4, c=-$5',
      'compared compared compared elsewhere -',
    ],
    [
      'select a in ($1), b in ($2, $3), c = any($4), d in (($5))',
      'only-item compared compared list compared',
    ],
    [
      'select (a, b) > ($1, $2), case a when $3 then $4 end',
      'compared compared compared elsewhere',
    ],
    ['select a = $1 + 1, a + $2 = 1, cast($3 as int), $4 is not null', '+ + cast null-test'],
  ])('places the markers of %s', (sql, expected) => {
    expect(places(sql)).toBe(expected);
  });

  test.each([
    ['update t set a = coalesce($1, $2)', ['coalesce($1, $2)']],
    ['update t set a = coalesce($1, a)', []],
    ["select 1 where b = case when a then $1 else 'x' end", ["case when a then $1 else 'x' end"]],
    ['update t set a = v.b from (values ($1, $2)) v(id, b) where t.id = v.id', ['v.b', 'v.id']],
    ['with v(n) as (values ($1)) update t set a = n from v', ['n']],
    ['insert into t select * from unnest($1, $2)', ['*']],
    [
      'select 1 where a in (select unnest($1)) or b = any(array[$2])',
      ['select unnest($1)', 'array[$2]'],
    ],
  ])('finds where the groups of %s go', (sql, expected) => {
    expect(read(sql).groupUses.map(({ start, end }) => sql.slice(start, end))).toEqual(expected);
  });

  test.each([
    [
      'select extract(year from d) from a, s."B" b join c using (id), f(1) where x is distinct from y',
      'a s."B" c',
    ],
    [
      'with t as (select * from t), u as (table t) select * from u, (v left join w on true)',
      't v w',
    ],
    ['with recursive r as (select 1 union select 2 from r) delete from t using r, u', 't u'],
  ])('finds the tables that %s reads', (sql, expected) => {
    expect(
      read(sql)
        .sources.map((table) => table.sql)
        .join(' '),
    ).toBe(expected);
  });

  test.each([
    ["select a, 'insert' from t where b in (1) for update", false, false, 'keeps'],
    ['select count(*) filter (where a) from t', false, true, 'unknown'],
    ['with w as (/* c */ delete from t) select 1', true, false, 'keeps'],
    ['insert into s.t (a) values (1) on conflict (a) do nothing', true, false, 'keeps'],
    ['select * into temp u from t', true, false, 'changes'],
    ['call p()', true, true, 'unknown'],
    ["select set_config('a', 'b', false)", false, true, 'changes'],
    ['set search_path = a', true, false, 'changes'],
    ['set local search_path = a', true, false, 'keeps'],
  ])('tells the effects of %s', (sql, writes, calls, session) => {
    const reading = read(sql);
    expect([reading.writes, reading.calls, reading.session]).toEqual([writes, calls, session]);
  });

  test('tells the direction of a COPY, and the parts of a PRAGMA', () => {
    expect(read('copy (select 1 from stdin) to /**/ stdout').copy).toEqual({
      direction: 'to',
      client: true,
    });
    expect(read("copy t (a) from 'stdin'").copy).toEqual({ direction: 'from', client: false });
    expect(read('pragma main.Cache_Size = -20;').pragma).toEqual({
      schema: 'main',
      name: 'cache_size',
      value: '-20',
    });
  });
});

// Time that grew with the square of the text would run far past the test's timeout.
test.each([
  ['(', '$1', ')'],
  ['coalesce(', '$1', ', $1)'],
  ['case when a then ', '$1', ' end'],
  ['(select ', '$1', ')'],
  ['a in (values ($1), (', '$1', '))'],
  ['(select * from ', '(values ($1)) v', ') v'],
  ['f($1, ', '$1', ')'],
  ['not ', 'a = $1', ' or $1 is null'],
])('the reading gets through %s nested 20 000 deep', (before, middle, after) => {
  const text = `update t set a = ${before.repeat(20_000)}${middle}${after.repeat(20_000)}`;
  expect(read(text).markers).toHaveLength(text.split('$1').length - 1);
});
