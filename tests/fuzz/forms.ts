import fc from 'fast-check';

// Each form stores @a in row 1 and @b in row 2 of a table (id, v, w), where @1 and @2 are those
// ids and @n is null. One that starts with INSERT is for an empty table, unless it says ON CONFLICT.

const ASSIGNED = [
  'insert into TABLE (id, V) values (@1, @a), (@2, (@b))',
  'insert into TABLE values (@1, @a, @n), (@2, @b, default)',
  'insert into TABLE (V, w, id) values (@a, @a, @1), (@b, @b, @2)',
  'insert into TABLE (id, V) select @1, @a union all select @2, @b',
  'insert into TABLE as x (id) values (@1) on conflict (id) do update set V = @a',
  'insert into TABLE (id, V) values (@1, @a), (@2, @b) on conflict (id) do update set V = excluded.V',
  'update TABLE set V = @a where id = @1',
  'update TABLE as x set w = @b , V = @a where x.id in (@1, @n)',
  'update TABLE set (w, V) = (@n, @a) where @1 = id and (@n is null or id > @2)',
  "update TABLE set V = @a where cast(id as text) like @1 || '%'",
  'update TABLE set V = @a where id between @1 and @1 and w is not distinct from @n',
  'update TABLE set V = @a where id = @1 and (w is null or w <> @a)',
  'update TABLE set V = @a from (select 1 as k) u where u.k = id and id < @2',
  'with k as (select @1 + 0 as n) update TABLE set V = @a where id = (select n from k)',
  'merge into TABLE x using (select 1 as k) u on x.id = u.k when matched and id = @1 then update set V = @a',
];
const IN_CTE = ['with c as ( update TABLE set V = @a where id = @1 returning 1) select * from c'];
const ELSEWHERE = [
  'update TABLE set V = case id when @1 then @a else @b end',
  'update TABLE set V = coalesce(@a, V) where id = @1',
  'update TABLE set V = coalesce(@n, @a) where id = @1',
  'update TABLE set V = (select @a) where id = @1',
  'update TABLE as x set V = u.y from (values (@1, @a), (@2, @b)) u(k, y) where x.id = u.k',
  'update TABLE as x set V = coalesce(u.y, x.V) from (values (@1, @a), (@2, @b)) as u (k, y) where u.k = x.id',
  'with u (k, y) as (values (@1, @a), (@2, @b)) update TABLE set V = y from u where id = k',
  'insert into TABLE (id, V) select * from (values (@1, @a), (@2, @b)) u',
  'merge into TABLE x using (select @1 as k, @a as y) u on x.id = u.k when matched then update set V = u.y',
];
const BLANKS = [' ', ' ', ' ', '\n', '\t', ' /* $9, = ( */ ', " -- set v = $9 '\n"];

/** A statement, written in some way, and the role of the value for each of its markers. */
export function forms(engine: string, place: 'assigned' | 'elsewhere') {
  const all =
    place === 'elsewhere' ? ELSEWHERE : [...ASSIGNED, ...(engine === 'postgres' ? IN_CTE : [])];
  return fc
    .record({
      form: fc.constantFrom(...all),
      table: fc.constantFrom('t', 'T', '"t"', 'SCHEMA.t', 'SCHEMA . "t"'),
      column: fc.constantFrom('v', 'V', '"v"'),
      order: fc.shuffledSubarray([...'ab12n'], { minLength: 5 }),
      blanks: fc.array(fc.constantFrom(...BLANKS), { minLength: 1, maxLength: 7 }),
      capitals: fc.boolean(),
    })
    .map(({ form, table, column, order, blanks, capitals }) => {
      const roles = order.filter((role) => form.includes(`@${role}`));
      let count = 0;
      const text = form
        .replace(/@(.)/g, (_, role) => `$${roles.indexOf(role) + 1}`)
        .replace(/\bV\b/g, column)
        .replace(/\b(insert|update|set|values|where)\b/g, (word) =>
          capitals ? word.toUpperCase() : word,
        )
        .replace('TABLE', table)
        .replace(/ /g, () => blanks[count++ % blanks.length]);
      const needsRows = !form.startsWith('insert') || form.includes('on conflict');
      return { text, roles, needsRows, storesBoth: /@2, \(?@b|else @b|@b, @2/.test(form), form };
    });
}
