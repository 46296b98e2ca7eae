import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { failure } from '../support/failure.ts';

const TRAPS = `' '' " \` [ ] \\ \\' $ $$ $1 $9 $a $q$ ? ?1 :a :z @z ; -- /* */ * / - e E é 😀 ( ) end`;
const noise = fc
  .array(fc.constantFrom(...TRAPS.split(' '), ' ', '\n', '\r'), { maxLength: 8 })
  .map((parts) => parts.join(''));
const doubled = (quote: string) => (text: string) =>
  quote + text.replaceAll(quote, quote + quote) + quote;
const inert = (text: string) => text.replaceAll('*/', '* /').replaceAll('/*', '/ *');

/** Each engine's ways to write a string, a name and a comment around any text. */
function formsOf(engine: string) {
  const strings = [doubled("'")];
  const names = [doubled('"')];
  const comments = [(text: string) => `/* ${inert(text)} */`];
  if (engine === 'sqlite') {
    names.push(doubled('`'), (text) => `[${text.replaceAll(']', '')}]`);
    comments.push((text) => `--${text.replaceAll('\n', '')}\n`);
    comments.push((text) => `/* /* ${inert(text)} */`);
  } else {
    strings.push((text) => `E'${text.replace(/['\\]/g, '\\$&')}'`);
    strings.push((text) => `e${doubled("'")(text.replaceAll('\\', '\\\\'))}`);
    strings.push((text) => `$tag$${text}$tag$`);
    comments.push(
      ...['\n', '\r'].map((end) => (t: string) => `--${t.replace(/[\n\r]/g, '')}${end}`),
    );
    comments.push((text) => `/* /* ${inert(text)} */ ${inert(text)} */`);
  }
  const around = (forms: typeof strings, prefix = '') =>
    fc.tuple(noise, fc.constantFrom(...forms)).map(([text, form]) => ({
      text,
      sql: form(prefix + text),
    }));
  return { string: around(strings), name: around(names, 'n'), comment: around(comments) };
}

const STYLES = {
  $n: { marker: (n: number) => `$${n + 1}`, named: false },
  '?': { marker: () => '?', named: false },
  ':name': { marker: (n: number) => `:p${n}`, named: true },
  $name: { marker: (n: number) => `$p${n}`, named: true },
};

// The engine is the judge: it must see the same strings and markers that were generated.
describe.each(engines)('the lexer on $name', (engine) => {
  const items = fc.array(fc.record(formsOf(engine.name)), { minLength: 1, maxLength: 4 });

  test.each(Object.entries(STYLES))('neither hides nor makes up a %s', async (_, style) => {
    const db = await engine.open();
    const property = fc.asyncProperty(items, async (list) => {
      const columns = list.map(
        ({ string, name, comment }, n) =>
          `${string.sql} as ${name.sql},${comment.sql}cast(${style.marker(n)} as integer)${comment.sql}`,
      );
      const values = list.map((_, n) => n);
      const params = style.named ? Object.fromEntries(values.map((n) => [`p${n}`, n])) : values;
      const rows = await db.query(`select ${columns.join(',')};${list[0].comment.sql}`, params);
      expect(rows.toArrays()).toEqual([list.flatMap(({ string }, n) => [string.text, n])]);
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test('ends the statements of a script where the engine would', async () => {
    const db = await engine.open({ size: 1 });
    await db.exec('create temp table seen (n integer, value text)');
    const property = fc.asyncProperty(items, async (list) => {
      const inserts = list.map(
        ({ string, name, comment }, n) =>
          `insert into seen select ${n}, ${string.sql} as ${name.sql}${comment.sql}`,
      );
      await db.script(['delete from seen', ...inserts].join(';'));
      const rows = await db.query('select value from seen order by n');
      expect(rows.toArrays()).toEqual(list.map(({ string }) => [string.text]));
      expect((await failure(db.exec(`${inserts[0]};${inserts[0]}`))).message).toMatch('script');
    });
    await fc.assert(property, { seed: 2, numRuns: 40 });
  });

  // Time that grew with the square of 10 MB would run far past the test's timeout.
  test('gets through 10 MB of any token', async () => {
    const db = await engine.open();
    const tokens = [
      "'a''b' ",
      "E'\\\\'\n",
      '/* * */',
      '--\n',
      '$a$ $b$ $a$ ',
      ':a::b,',
      '"a"(?)$1',
    ];
    const text = tokens.map((token) => token.repeat(1.5e6 / token.length)).join(' ');
    const error = await failure(db.exec(`select ${text}; select 2`));
    expect(error).toMatchObject({ kind: 'syntax', position: text.length + 10 });
    const unclosed = await failure(db.exec(`select 1 ${'/* '.repeat(3.4e6)}`));
    expect(unclosed).toMatchObject({ kind: 'syntax', position: 10 });
  });
});
