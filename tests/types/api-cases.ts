const is = (value: string, type: string) => `expectTypeOf(${value}).toEqualTypeOf<${type}>();`;
const read = (type: string, result: string) => is(`await db.all(${type}, '')`, `(${result})[]`);
const named = `const s = await db.prepare('', {
  params: { id: t.int, name: t.text.orNull }, row: { at: t.timestamp } });`;
const positional = "const s = await db.prepare('', { params: [t.int64, t.text], row: t.bool });";

/** Uses of shapes, statements and handles, with the types that they must have. */
export const validApi: Record<string, string> = {
  'each scalar type': [
    read('t.bool', 'boolean'),
    ...['int', 'int8', 'uint32', 'float32', 'float64'].map((name) => read(`t.${name}`, 'number')),
    ...['int64', 'uint64', 'int128', 'uint128'].map((name) => read(`t.${name}`, 'bigint')),
    ...['decimal', 'text', 'uuid', 'date', 'time', 'inet'].map((name) =>
      read(`t.${name}`, 'string'),
    ),
    read('t.bytes', 'Uint8Array<ArrayBuffer>'),
    read('t.json', 'unknown'),
    read('t.timestamp', 'Timestamp'),
    read('t.jsDate', 'Date'),
    read('t.interval', 'Interval'),
  ].join('\n'),
  'enums and containers':
    read("t.enum(['a', 'b'])", "'a' | 'b'") +
    read('t.array(t.array(t.int.orNull))', '(number | null)[][]') +
    read('t.map(t.text, t.record({ a: t.int64 }).orNull)', 'Map<string, { a: bigint } | null>'),
  'orNull, default, map and validate': `import { z } from 'zod';
    ${read('t.int.default(0)', 'number')}
    ${read('t.text.default(null)', 'string | null')}
    ${read("t.enum(['a', 'b']).default('a')", "'a' | 'b'")}
    ${read('t.array(t.text).default([])', 'string[]')}
    ${read('t.text.map((text) => text.length).orNull', 'number | null')}
    ${read('t.json.validate(z.object({ a: z.string().transform(Number) }))', '{ a: number }')}`,
  'a shape, wherever one is taken': `const User = { id: t.int, name: t.text.orNull } as const;
    type User = { id: number; name: string | null };
    expectTypeOf<Infer<typeof User>>().toEqualTypeOf<User>();
    ${is("await db.one(User, '')", 'User | null')}
    ${is("(await db.query('')).to(User)", 'User[]')}
    ${is("(await db.row(''))!.to(User, { by: 'position' })", 'User')}
    ${is("(await db.row(''))!.get(t.text.orNull, 'name')", 'string | null')}
    for await (const user of db.stream('').to(User)) ${is('user', 'User')}`,
  'a wrapper generic in the shape': `import type { Shape, Type } from 'rowkit';
    <H extends Shape>(shape: H): Promise<Infer<H>[]> => db.all(shape, 'select $1', [1]);
    async <T>(type: Type<T, never>): Promise<T> => (await db.row(''))!.get(type, 0);`,
  'marked parameters': `t.int64.of(1); t.timestamp.of(new Date()); t.json.of(null);
    t.text.orNull.of(null); t.array(t.int).of([1] as const); t.record({ a: t.uuid }).of({ a: '' })`,
  'a statement with names': `${named}
    ${is('await s.one({ id: 1, name: null })', '{ at: Timestamp } | null')}
    db.transaction((tx) => s.on(tx).exec({ id: 1n, name: '' }, { timeout: 5 }));`,
  'a statement with positions': `${positional} ${is("await s.all([1n, 'a'])", 'boolean[]')}`,
  'a statement with no types': `const s = await db.prepare('');
    ${is('await s.all()', 'Record<string, unknown>[]')} s.exec([1]); s.exec({ a: 1 });`,
  'narrowing by engine': `const any = await open(process.env.URL!);
    ${is('any.engine', "'sqlite' | 'duckdb' | 'postgres'")}
    ${is("await any.all(t.int, 'select $1', [1])", 'number[]')}
    ${is("await any.transaction((tx) => tx.exec('select :a', { a: 1 }))", 'number')}
    (await any.prepare('', { params: [t.int] })).exec([1]);
    if (any.engine === 'sqlite') await any.backup('copy.db');
    if (any.engine === 'postgres') await any.transaction((tx) => tx.notify('a', 'b'));
    const pool: Pool = any;
    const conn: Conn = await any.acquire();`,
  'narrowing by a literal URL': [
    ...['sqlite::memory:', 'file:a', 'a.db', 'a.sqlite3'].map((url) => [url, 'sqlite']),
    ...['duckdb:a.db', 'a.duckdb'].map((url) => [url, 'duckdb']),
    ...['postgres://localhost/a.db', 'postgresql://localhost'].map((url) => [url, 'postgres']),
  ]
    .flatMap(([url, engine]) =>
      ['open', 'connect'].map((call) => is(`(await ${call}('${url}')).engine`, `'${engine}'`)),
    )
    .join('\n'),
  "an engine's own options": `open('a.db', { busyTimeout: 1, onConnect: (conn) => conn.native });
    open(process.env.URL!, { size: 2, onConnect: (conn) => conn.exec('select 1') });`,
};

/** Misuses, and what the compiler says. */
export const invalidApi: Record<string, [code: string, message: string]> = {
  'a shape with a field that is no type': ["db.all({ id: Number }, '')", 'NumberConstructor'],
  'a field that the shape lacks': ["(await db.one({ id: t.int }, ''))!.name", "'name'"],
  'a row that may be absent': ["(await db.one({ id: t.int }, '')).id", "possibly 'null'"],
  'a column that may be NULL': ["(await db.all(t.text.orNull, ''))[0].length", 'possibly'],
  'a marked value of another type': ["t.int.of('1')", 'not assignable'],
  'null for a type that allows none': ['t.text.of(null)', 'not assignable'],
  'a number for a timestamp': ['t.timestamp.of(Date.now())', 'not assignable'],
  'an unknown label': ["t.enum(['a']).of('b')", 'not assignable'],
  'a statement without a name': [`${named} s.exec({ id: 1 })`, "'name' is missing"],
  'a statement with a wrong type': [`${named} s.exec({ id: '1', name: '' })`, 'not assignable'],
  'a statement without values': [`${named} s.all()`, 'arguments'],
  'a statement with too few values': [`${positional} s.all([1n])`, 'requires 2'],
  "an engine's extra before narrowing": ["(await open(process.env.URL!)).backup('a')", 'backup'],
  "another engine's extra": ["(await open('duckdb::memory:')).listener()", 'listener'],
  "another engine's option": ["open('duckdb::memory:', { busyTimeout: 1 })", 'busyTimeout'],
  'a miscount on a pool of any engine': [
    "(await open(process.env.URL!)).exec('select $1', [1, 2])",
    'no marker for value 2',
  ],
};
