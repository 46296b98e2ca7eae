const query = (sql: string, params?: string) =>
  `db.query(${JSON.stringify(sql)}${params ? `, ${params}` : ''})`;
const numbers = (count: number) => Array.from({ length: count }, (_, i) => i + 1);
const many = (count: number, item: (n: number) => string) => numbers(count).map(item).join(', ');
const longText = `select ${many(1100, (n) => `column_number_${n}`)} from t where id = $1`;

/** Calls that are valid on some engine, or may be. */
export const validCalls: Record<string, string> = {
  'no markers': query('select 1'),
  'no markers and no values': query('select 1', '[]'),
  'options alone': query('select 1', 'undefined, { timeout: 5 }'),
  'numbers that repeat, in any order': query('select $2, $1, $2', '[1, null]'),
  'question marks': query('select ?, ?', '[1, 2], { timeout: 5 }'),
  'numbered question marks': query('select ?1, ?1', '[1]'),
  'a number with a leading zero': query('select $01', '[1]'),
  'names, with an extra key': query('select :a, $b, :é_1', '{ a: 1, b: 2, é_1: 3, c: 4 }'),
  'an @name': query('select @a', '{ a: 1 }'),
  '@ as an operator': query('select @x from t where id = :id', '{ id: 1 }'),
  'markers in strings, names and comments': query(
    `select '$1 ? :a', "c?" /* $2 */ from t where x = $1 -- ?`,
    '[1]',
  ),
  'a doubled quote': query("select 'it''s $2', $1", '[1]'),
  'a quote in a comment': query('select 1 -- it\'s\n, $1 /* " */, $2', '[1, 2]'),
  'a carriage return that ends a comment': query('select 1 -- a\r, $1', '[1]'),
  'a nested comment': query('select /* a /* b */ $2 */ $1', '[1]'),
  'a comment that does not nest': query('select /* a /* b */ $1', '[1]'),
  'casts, slices and keys': query("select :a::text, x[1:2], x[i:j], {'k':v}", '{ a: 1 }'),
  'slices and keys with no values': query("select x[:n], x[1 :n], {'k' :v} from t"),
  '? as an operator': query("select '{}'::jsonb ? 'k', a ?| b, (?- l), a @? p from t"),
  '? as an operator beside $1': query('select doc ? $1 from t', "['k']"),
  'a dollar in a name': query('select a$1, é$2 from t'),
  'a dollar quote': query("select $body$ $2 ' :a $body$, $$ $3 $$, $1", '[1]'),
  'an escape string': query("select E'\\' $2', $1", '[1]'),
  'a backslash that escapes nothing': query("select 'a' like $1 escape '\\', $2", '[1, 2]'),
  'a name in brackets': query("select [it's $2], `a?:b` from t where id = $1", '[1]'),
  'markers in brackets': query('select array[$1, $2]', '[1, 2]'),
  PREPARE: query('PREPARE p (int) AS select $1'),
  'a function body': query('create function f(int) returns int return $1 + 1', '[]'),
  'a generic plan': query('explain (generic_plan) select $1'),
  'text that is no literal': 'declare const text: string; db.query(text, [1]); db.query(text)',
  'a template with a hole': 'declare const w: string; db.query(`select $1 ${w}`, [1, 2])',
  'branded text': "declare const text: string & { brand: 'sql' }; db.query(text, [1])",
  'a union of statements': "db.query(Date.now() ? 'select $1' : 'select $1, $2', [1])",
  'a union of values': query('select $1', 'Date.now() ? [1] : [1, 2]'),
  'an array of unknown length': `declare const ids: number[];
    ${query('select $1, $2', 'ids')}; ${query('select $1, $2, $3', '[1, ...ids]')}`,
  'a readonly tuple': query('select $1, $2', '[1, 2] as const'),
  'an optional element': `declare const p: [1, 2?];
    ${query('select $1', 'p')}; ${query('select $1, $2', 'p')}`,
  'any and never': `${query('select $1', '1 as any')}; ${query('select $1', '1 as never')};
    db.query(1 as any, [1]); db.query(1 as never)`,
  'an interface': `interface P { id: number; name?: string } declare const p: P;
    ${query('select :id, :name', 'p')}`,
  'a class instance': `class P { private id = 1; get name() { return this.id; } }
    ${query('select :id, :name', 'new P()')}`,
  'an object with a method': query('select :a', '{ a: { n: 1, toJSON() { return this.n; } } }'),
  'an array with a method': query('select $1', '[{ n: 1, toJSON() { return this.n; } }]'),
  'objects of unknown keys': `declare const r: Record<string, unknown>, o: object, p: Params;
    ${query('select :id', 'r')}; ${query('select :id', 'o')}; ${query('select $1', 'p')}`,
  'wrappers generic in the SQL': `
    <S extends string>(text: S) => [db.query(text), db.query(text, [1]), db.all(t.int, text, {})];
    <S extends Sql>(text: S, params?: Params) => db.query(text, params);
    const known = { a: 'select $1', b: 'select 1' } as const;
    <K extends keyof typeof known>(key: K) => db.query(known[key], [1]);
    <T extends string>(table: T) => db.query(\`select $1 from \${table}\`, [1]);`,
  'wrappers generic in the values': `
    <P extends unknown[]>(...values: P) => [db.query('select $1', values), db.exec('', [...values])];
    <P extends object>(params: P) => db.query('select :id', params);
    <P extends { id: number }>(p: P) => db.query('select :id, :n', { ...p, n: 1 });
    <T>(value: T) => [db.query('select $1', [value]), db.query('select :value', { value })];
    <Q extends Queryable>(q: Q) => q.query('select $1', [1]);
    (...args: Parameters<Queryable['query']>) => db.query(...args);`,
  'a fragment': `db.query(sql\`select \${1}\`); db.all(t.int, sql\`select 1\`, { timeout: 5 });
    declare const options: CallOptions | undefined; db.stream(sql\`select 1\`, options)`,
  'text or a fragment': 'declare const text: Sql; db.query(text); db.query(text, [1])',
  'a literal or a fragment': "db.query(Date.now() ? 'select 1' : Date.now() ? 'select 2' : sql``)",
  'explicit undefined': query('select 1', 'undefined, undefined'),
  'a wrapper with optional arguments': `
    (text: string, params?: unknown[], options?: CallOptions) => db.exec(text, params, options);
    <O extends CallOptions>(options: O) => db.exec('select $1', [1], options);
    const run: (text: string, params: unknown[]) => Promise<number> = db.exec.bind(db);
    ['select 1'].map((text) => db.exec(text));`,
  '20 000 characters': query(longText, '[1]'),
  '1000 strings': query(`select ${many(1000, (n) => `'$${n}'`)}, $1`, '[1]'),
  '1000 numbers': query(`select ${many(1000, (n) => `$${n}`)}`, `[${numbers(1000)}]`),
  '1000 question marks': query(`select ${many(1000, () => '?')}`, `[${numbers(1000)}]`),
  '1000 names': query(`select ${many(1000, () => ':a::int')}`, '{ a: 1 }'),
  'a name of 2000 letters': query(`select :${'a'.repeat(2000)}`, `{ ${'a'.repeat(2000)}: 1 }`),
  '500 queries': numbers(250)
    .flatMap((n) => [
      query(`select a, 'x' as "b" from t${n} /* why */ where a = $1 and b > $2`, `[${n}, 'b']`),
      query(`update t${n} set a = :a${n}, b = :b::text -- why\n where c`, `{ a${n}: 1, b: 2 }`),
    ])
    .join(';\n'),
};

/** Calls that fail on every engine, and what the compiler says. */
export const invalidCalls: Record<string, [code: string, message: string]> = {
  'one value too few': [query('select $1, $2', '[1]'), 'no value for parameter 2'],
  'one value too many': [query('select $1', '[1, 2]'), 'no marker for value 2'],
  'a gap in the numbers': [query('select $1, $3', '[1, 2]'), 'no value for parameter 3'],
  'too few for ?': [query('select ?, ?', '[1]'), 'no value for parameter 2'],
  'too many for ?': [query('select ?', '[1, 2] as const'), 'no marker for value 2'],
  'no values for $1': [query('select created_at from t where id = $1'), 'no value for $1'],
  'an empty array': [query('select $1', '[]'), 'no value for $1'],
  'no values for ?': [query('select * from t where id = ?'), 'no value for ?'],
  'no values for a name': [query('select * from t where id = :id'), 'no value for :id'],
  'a value for a marker in a string': [query("select '$1'", '[1]'), 'no marker for value 1'],
  'a value for a marker in a comment': [query('select $1 -- $2', '[1, 2]'), 'for value 2'],
  'too few beside brackets': [query('select array[$1, $2]', '[1]'), 'no value for parameter 2'],
  'a missing name': [query('select :id, $name', '{ id: 1 }'), 'no value named name'],
  'a misspelt name': [query('select :id::int', '{ Id: 1 }'), 'no value named id'],
  'an empty object': [query('select :id', '{}'), 'no value named id'],
  'an interface without the name': [
    `interface P { a: 1 } declare const p: P; ${query('select :id', 'p')}`,
    'no value named id',
  ],
  'an object for $1': [query('select $1', '{ timeout: 5 }'), 'marker $1 needs an array'],
  'an array for a name': [query('select :id', '[1]'), 'no marker for value 1'],
  'a value that is no array': [query('select $1', '1'), 'not assignable'],
  'a 20 000-character statement': [query(longText, '[1, 2]'), 'no marker for value 2'],
  'an unknown option': [query('select 1', '[], { timeout: 5, sginal: 1 }'), 'sginal'],
  'values after a fragment': ['db.query(sql`select 1`, [1])', 'holds its own values'],
  'names after a fragment': ['db.query(sql`select 1`, { id: 1 })', 'holds its own values'],
  exec: ["db.exec('select $1', [1, 2])", 'no marker for value 2'],
  row: ["db.row('select $1', [1, 2])", 'no marker for value 2'],
  all: ["db.all(t.int, 'select $1', [1, 2])", 'no marker for value 2'],
  one: ["db.one(t.int, 'select $1', [1, 2])", 'no marker for value 2'],
  stream: ["db.stream('select $1', [1, 2])", 'no marker for value 2'],
  'a call in a transaction': ["db.transaction((tx) => tx.exec('select $1'))", 'no value for $1'],
};
