import { readingOf, type Dialect } from '@rowkit/core/driver';
import Database from 'better-sqlite3';
import fc from 'fast-check';
import { DbError } from 'rowkit';
import { expect, test } from 'vitest';
import { Planner } from '../../packages/core/src/sql/planner.ts';
import { dialect as duckdb } from '../../packages/duckdb/src/dialect.ts';
import { dialect as postgres } from '../../packages/postgres/src/dialect.ts';
import { dialect as sqlite } from '../../packages/sqlite/src/dialect.ts';
import { check } from './check.ts';
import { forms } from './forms.ts';
import { rawDuckdb, rawPostgres } from './raw-drivers.ts';

const PIECES = [
  ...String.raw`' '' " \ \' E' $ $$ $q$ $1 $2 ; -- /* */ * - ( ) [ ] , . = : :: é e 1 case end`.split(
    ' ',
  ),
  ...[
    '`',
    ' ',
    '\n',
    '\r',
    '\f',
    '\u00a0',
    '\u3000',
    ' as ',
    ' from ',
    ' set ',
    ' in ',
    ' values ',
  ],
];
const ITEMS = ["'a'", "'$1 ?'", '1 as "$1 ?"', '1 /* $1 ? */', '1 -- $1 ?\n', '#', '#', '(#)'];
const QUOTED = ["E'\\' $1'", '$q$ $1 $q$', "$$'$$"];

/** The text with some characters replaced by pieces of SQL. */
function mutated(texts: fc.Arbitrary<string>) {
  const change = fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom('', ...PIECES));
  return fc.tuple(texts, fc.array(change, { maxLength: 3 })).map(([text, changes]) =>
    changes.reduce((text, [place, length, piece]) => {
      const at = place % (text.length + 1);
      return text.slice(0, at) + piece + text.slice(at + length);
    }, text),
  );
}

/** Reads all that can be read. It gives nothing for text that is refused with a `DbError`. */
function markersIn(
  text: string,
  dialect: Dialect,
  style: 'bare' | 'named' | 'positional' = 'bare',
) {
  try {
    const reading = readingOf(new Planner('test', dialect).plan(text, style));
    const { writes, session, copy, pragma, targets, sources, groupUses, markers } = reading;
    expect([writes, session, copy, pragma, targets, sources, groupUses]).not.toContain(null);
    return markers;
  } catch (error) {
    if (error instanceof DbError) return undefined;
    throw error;
  }
}

test.each([
  ['postgres', postgres, rawPostgres],
  ['duckdb', duckdb, rawDuckdb],
] as const)('the lexer finds the markers that %s counts', async (_, dialect, open) => {
  const raw = await open();
  const select = fc
    .array(fc.constantFrom(...ITEMS, ...QUOTED), { minLength: 1, maxLength: 5 })
    .map((items) => {
      let count = 0;
      return `select ${items.join(', ').replace(/#/g, () => `$${++count}`)}`;
    });
  const property = fc.asyncProperty(mutated(select), async (text) => {
    const markers = markersIn(text, dialect);
    const counted = await raw.parameters(text).catch(() => undefined);
    fc.pre(counted !== undefined);
    if (dialect === duckdb && /\P{ASCII}/u.test(text)) {
      // DuckDB replaces Unicode spaces in a pass that loses its place after `\'`, a dollar string
      // or a quote in a block comment. It then disagrees with itself on the same text.
      const plain = text.replace(/[\u00a0\u3000]/g, ' ');
      fc.pre((await raw.parameters(plain).catch(() => undefined)) === counted);
      // It drops a statement that has no ASCII in it, and rowkit refuses that.
      fc.pre(!/;\s*é[\sé]*(;|$)/.test(plain));
    }
    // To DuckDB `$"1"` is a named marker, which its API does not tell from `$1`.
    fc.pre(!(dialect === duckdb && /\$\s*"\d+"/.test(text)));
    // DuckDB also counts a `?`, which is a marker to rowkit only when values are passed for it.
    if (dialect === duckdb && text.includes('?')) {
      const numbered = await raw.parameters(text.replaceAll('?', ' 1 ')).catch(() => undefined);
      fc.pre(numbered === counted);
    }
    expect(markers && Math.max(0, ...markers.map(({ index }) => index + 1))).toBe(counted);
  });
  await check(property, 200);
});

test('the lexer finds the markers that sqlite counts', async () => {
  const raw = new Database(':memory:');
  const items = fc.array(fc.constantFrom(...ITEMS, '1 as [?]', '1 as `?`'), {
    minLength: 1,
    maxLength: 5,
  });
  const select = items.map((list) => `select ${list.join(', ').replaceAll('#', '?')}`);
  const takes = (text: string, count: number) => {
    try {
      return !!raw.prepare(text).bind(new Array(count).fill(0));
    } catch {
      return false;
    }
  };
  const property = fc.asyncProperty(mutated(select), async (text) => {
    const markers = markersIn(text, sqlite);
    const counted = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10].find((count) => takes(text, count));
    // SQLite lets a comment run to the end, and rowkit refuses that.
    fc.pre(counted !== undefined && (markers !== undefined || !takes(`${text} ' */`, counted)));
    expect(markers?.length).toBe(counted);
  });
  await check(property, 300);
  raw.close();
});

test('the reading of any text ends, and throws nothing but a DbError', async () => {
  const written = fc.oneof(forms('postgres', 'assigned'), forms('postgres', 'elsewhere'));
  const words =
    'insert into update set merge using with as select from values unnest coalesce array';
  const soup = fc.array(fc.constantFrom(...PIECES, ...words.split(' '), 't', ':a', '?'), {
    maxLength: 30,
    size: 'max',
  });
  const texts = fc.oneof(
    mutated(written.map(({ text }) => text)),
    soup.map((parts) => parts.join(' ')),
  );
  const property = fc.asyncProperty(texts, async (text) => {
    for (const dialect of [postgres, duckdb, sqlite]) {
      for (const style of ['bare', 'named', 'positional'] as const) {
        for (const { start, end } of markersIn(text, dialect, style) ?? [])
          expect(end).toBeGreaterThan(start);
      }
    }
  });
  await check(property, 500);
});
