import fc from 'fast-check';

/** A query whose columns are `a` and `b`, both integers, and `s`, which is text. */
type Relation = fc.Arbitrary<string>;

/** `a` is NOT NULL in each table. `u` and `w` are stored in other ways, on SQLite too. */
export function tables(engine: string) {
  const withoutRowid = engine === 'sqlite' ? 'without rowid' : '';
  return `
    create table t (a integer primary key, b integer, s text not null);
    create table u (s text, b integer not null, a integer not null);
    create table w (b integer, s text not null, a integer not null, primary key (s, a)) ${withoutRowid};
    create index u_a on u (a);
    create index u_b_s on u (b, s);
    create view kept as select t.a, u.b, t.s from t left join u on u.a = t.b;
    create view totals as select max(a) as a, count(*) as b, min(s) as s from t;`;
}

const number = fc.integer({ min: 0, max: 3 });
const word = fc.constantFrom("'x'", "'y'", "'z'");
const orNull = <T>(value: fc.Arbitrary<T>) => fc.option(value, { freq: 2, nil: 'null' });

function fill(table: string, row: fc.Arbitrary<unknown[]>) {
  return fc
    .uniqueArray(row, { maxLength: 4, selector: ([a]) => a })
    .map((rows) => rows.map((values) => `insert into ${table} (a, b, s) values (${values});`))
    .map((inserts) => `delete from ${table}; ${inserts.join(' ')}`);
}

/** A script that replaces the rows of every table. Some end up empty. */
export const contents = fc
  .tuple(
    fill('t', fc.tuple(number, orNull(number), word)),
    fill('u', fc.tuple(number, number, orNull(word))),
    fill('w', fc.tuple(number, orNull(number), word)),
  )
  .map((scripts) => scripts.join('\n'));

/** Joins the parts of a template, each of which may be generated. */
function text(strings: TemplateStringsArray, ...parts: fc.Arbitrary<unknown>[]) {
  return fc.tuple(...parts).map((values) => String.raw({ raw: strings }, ...values));
}

const pick = (...choices: string[]) => fc.constantFrom(...choices);
const table = pick('t', 'u', 'w', 't', 'u', 'kept', 'totals');

function integerOf(aliases: string[]): fc.Arbitrary<string> {
  const column = text`${pick(...aliases)}.${pick('a', 'b')}`;
  const aggregate = pick('count(*)', 'count(z.b)', 'max(z.a)', 'min(z.b)');
  return fc.oneof(
    { weight: 12, arbitrary: column },
    text`coalesce(${column}, ${fc.oneof(column, number)})`,
    text`case when ${column} > 1 then ${column} ${fc.oneof(pick(''), text`else ${column}`)} end`,
    text`nullif(${column}, ${number})`,
    text`(select ${aggregate} from ${table} z where z.a ${pick('=', '<')} ${column})`,
    text`(select ${aggregate} from ${table} z ${pick('', 'having count(*) > 1', 'limit 0')})`,
    text`(select z.a from ${table} z where z.b = ${column} order by 1 limit 1)`,
    text`${pick('row_number()', 'count(*)')} over (order by ${column})`,
    text`${pick('lag', 'max')}(${column}) over (order by ${column} rows between 2 preceding and 1 preceding)`,
  );
}

function textOf(aliases: string[]): fc.Arbitrary<string> {
  const column = text`${pick(...aliases)}.s`;
  return fc.oneof(
    { weight: 6, arbitrary: column },
    text`coalesce(${column}, ${word})`,
    text`${column} || ${column}`,
    text`upper(${column})`,
    text`cast(${pick(...aliases)}.b as text)`,
  );
}

function where(aliases: string[]): fc.Arbitrary<string> {
  const column = text`${pick(...aliases)}.${pick('a', 'b')}`;
  const test = fc.oneof(
    text`${column} is ${pick('', 'not')} null`,
    text`${column} ${pick('=', '>')} ${number}`,
    text`${column} in (1, 2)`,
    text`${column} ${pick('', 'not')} in (select b from ${table})`,
    text`${pick('', 'not')} exists (select 1 from ${table} z where z.a = ${column})`,
  );
  return fc.oneof(
    pick(''),
    pick(''),
    text`where ${test}`,
    text`where ${test} ${pick('and', 'or')} ${test}`,
  );
}

function select(aliases: string[], from: fc.Arbitrary<string>, rollups: boolean): Relation {
  const [integer, string, filter] = [integerOf(aliases), textOf(aliases), where(aliases)];
  const column = text`${pick(...aliases)}.${pick('a', 'b')}`;
  const filtered = pick('', '', 'filter (where x.a > 1)');
  const fold = text`${pick('count', 'min', 'max')}(${column}) ${filtered}`;
  const label = text`${pick('min', 'max')}(${pick(...aliases)}.s)`;
  const key = fc.oneof(column, text`coalesce(${column}, 0)`);
  const grouped = key.chain((by) => {
    const sets = rollups ? [`rollup (${by})`, `grouping sets ((${by}), (x.s))`] : [];
    return text`select ${pick(by)} as a, ${fold} as b, ${label} as s from ${from} ${filter} group by ${pick(by, by, ...sets)}`;
  });
  return fc.oneof(
    {
      weight: 4,
      arbitrary: text`select ${pick('', '', 'distinct')} ${integer} as a, ${integer} as b, ${string} as s from ${from} ${filter}`,
    },
    { weight: 2, arbitrary: grouped },
    text`select ${fold} as a, ${fold} as b, ${label} as s from ${from} ${filter}`,
  );
}

/** Queries of up to `depth` levels. Only some engines have rollups and lateral joins. */
export function queries(depth: number, extended: boolean): Relation {
  if (depth === 0) return text`select a, b, s from ${table}`;
  const inner = queries(depth - 1, extended);
  const source = fc.oneof(table, text`(${inner})`);
  const join = pick('join', 'left join', 'left join', 'right join', 'full join');
  const key = pick('a', 'b');
  const pair = text`${source} x ${join} ${source} y on x.${key} = y.${key}`;
  const lateral = text`${source} x ${pick('join', 'left join')} lateral (select x.a, z.b, z.s from ${table} z where z.a = x.b) y on true`;
  const arm = text`select a, b, s from (${inner}) x`;
  return fc.oneof(
    select(['x'], text`${source} x`, extended),
    {
      weight: 3,
      arbitrary: select(['x', 'y'], extended ? fc.oneof(pair, pair, lateral) : pair, extended),
    },
    select(['x', 'y', 'v'], text`${pair} ${join} ${table} v on v.a = y.b`, extended),
    text`select a, x.b, y.s from ${source} x ${join} ${source} y using (a)`,
    text`${arm} ${pick('union', 'union all', 'intersect', 'except')} ${arm}`,
    text`with c as ${pick('', 'materialized')} (${inner}) select x.a, y.b, x.s from c x ${join} c y on x.a = y.b`,
    text`${arm} order by ${pick('a', 'b desc', 's')} limit 3 ${pick('', 'offset 1')}`,
    text`with recursive r (a, b, s, n) as (select a, b, s, 0 from ${pick('t', 'u', 'kept')} union all select b, a, s, n + 1 from r where n < 2) select a, b, s from r`,
  );
}
