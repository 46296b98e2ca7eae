const is = (value: string, type: string) => `expectTypeOf(${value}).toEqualTypeOf<${type}>();`;
const link = 'const Link = t.text.map((text) => new URL(text), (url) => url.href);';
const kysely = "import { Kysely } from 'kysely'; import { rowkitDialect } from 'rowkit/kysely';";

/** Uses of the everyday calls, with the types that they must have. */
export const validEveryday: Record<string, string> = {
  'exactlyOne and objects': `
    ${is("await db.exactlyOne({ id: t.int }, 'select $1', [1])", '{ id: number }')}
    ${is('await db.exactlyOne(t.text.orNull, sql``, { timeout: 1 })', 'string | null')}
    ${is("await (await db.prepare('', { row: t.int })).exactlyOne()", 'number')}
    ${is("await db.objects('select :a', { a: 1 })", 'Record<string, unknown>[]')}`,
  'a batch, as a tuple or an array': `import type { Fragment, Rows } from 'rowkit';
    declare const fragments: Fragment[], texts: readonly Sql[];
    ${is("await db.batch([sql`select ${1}`, 'select 1'], { timeout: 1 })", '[Rows, Rows]')}
    ${is('await db.batch(fragments)', 'Rows[]')}
    ${is('await db.batch([1, 2].map((n) => sql`select ${n}`))', 'Rows[]')}
    ${is('await db.batch([sql``, ...fragments])', '[Rows, ...Rows[]]')}
    ${is('await db.batch(texts)', 'Rows[]')}`,
  'objects as SQL': `interface User { id: number; name?: string } declare const users: readonly User[];
    sql.values(users, { columns: ['id'], snakeCase: true }); sql.values(users[0]!); sql.set(users[0]!)`,
  'a type with read and write': `${link} const url = new URL('');
    ${is("await db.all(Link.orNull, '')", '(URL | null)[]')}
    Link.of(url); t.array(Link.orNull).of([url, null]);
    (await db.prepare('', { params: { url: Link } })).exec({ url });`,
  'facts about rows': `const rows = await db.query('');
    ${is('rows.command', 'string')} ${is('rows.lastInsertRowid', 'number | bigint | undefined')}
    rows.toObjects({ duplicates: 'last' });`,
  'the options of a pool': `open('', { read: { timestamptz: t.jsDate }, round: true, joinTransactions: true });
    connect('', { read: { int8: t.int64 } })`,
  'Kysely on a pool of any engine': `${kysely}
    new Kysely({ dialect: rowkitDialect(db) });
    rowkitDialect(await open('postgres://'), { values: 'stock' }); rowkitDialect(await open('sqlite:a'))`,
};

/** Mistakes with them, and what the compiler says. */
export const invalidEveryday: Record<string, [code: string, message: string]> = {
  'exactlyOne with too few values': [
    "db.exactlyOne(t.int, 'select $1, $2', [1])",
    'no value for parameter 2',
  ],
  'objects with a missing name': ["db.objects('select :id', { di: 1 })", 'id'],
  'a marker in the text of a batch': ["db.batch([sql``, 'select $1'])", 'no value for'],
  'the underlying value for a mapped type': [`${link} Link.of('a')`, "type 'URL'"],
  'a write that gives the wrong type': ['t.text.map(Number, (n) => n)', "type 'string'"],
  'read with no type': ["open('', { read: { int8: Number } })", 'NumberConstructor'],
  'Kysely on a promise of a pool': [`${kysely} rowkitDialect(open(''))`, 'Promise'],
};
