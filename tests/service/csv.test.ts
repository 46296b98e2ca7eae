import { t } from 'rowkit';
import { describe, expect, test, vi } from 'vitest';
import { engines } from '../support/engines.ts';
import { API_TOKEN, formOf, startService } from './service.ts';

const Stored = { title: t.text, body: t.text };
const STORED = 'select title, body from notes order by id';
const CSV = 'title,body\nZoë,"one, ""two""\nthree"\n🦆,\n';
const SAVED_AS = {
  plain: CSV,
  'a mark and CRLF': `\uFEFF${CSV.replaceAll('\n', '\r\n')}`,
  CR: CSV.replaceAll('\n', '\r'),
  'UTF-16 with tabs': Buffer.from(`\uFEFF${CSV.replace(/,(?! )/g, '\t')}`, 'utf16le'),
  'UTF-16BE': Buffer.from(`\uFEFF${CSV}`, 'utf16le').swap16(),
  semicolons: `sep=;\n${CSV.replace(/,(?! )/g, ';')}`,
  'a caption and blank rows': `My notes\n\n${CSV},\n\n`,
  'another header': 'Body , "TITLE",x\n"one, ""two""\nthree", Zoë,1\n,🦆',
};
/** More than the service reads before it starts to store rows. */
const MANY = `title,body\n${'a title,a body\r\n'.repeat(5000)}`;
const PART = '--x\r\nContent-Disposition: form-data; name="file"\r\n\r\n';

function post(origin: string, body: string | AsyncIterable<Uint8Array>, signal?: AbortSignal) {
  const headers = {
    authorization: `Bearer ${API_TOKEN}`,
    'content-type': 'multipart/form-data; boundary=x',
  };
  return fetch(`${origin}/notes/import`, {
    method: 'POST',
    headers,
    body,
    duplex: 'half',
    signal: signal ?? null,
  });
}

describe.each(engines)('CSV on $name', (engine) => {
  test('is read as spreadsheets save it', async () => {
    const { db, call } = await startService(await engine.url());
    for (const [form, content] of Object.entries(SAVED_AS)) {
      expect((await call('POST', '/notes/import', formOf(content))).body, form).toMatchObject({
        imported: 2,
      });
      expect(await db.all(Stored, STORED), form).toEqual([
        { title: 'Zoë', body: 'one, "two"\nthree' },
        { title: '🦆', body: '' },
      ]);
      await db.exec('delete from notes');
    }
  });

  test('is taken from a part with no Content-Type', async () => {
    const { origin } = await startService(await engine.url());
    const response = await post(origin, `${PART}Title,Tags\na,b\r\n--x--\r\n`);
    expect(await response.json()).toEqual({ imported: 1, ignoredColumns: ['tags'] });
  });

  test('with a fault names the line, and stores nothing', async () => {
    const { db, call } = await startService(await engine.url());
    const faults: [string | Buffer, RegExp][] = [
      ['', /^line 1: expected a header/],
      ['a,b\n1,2', /^line 1: expected a header/],
      ['title,body\na,b\nTotal: 1', /^line 3: fewer cells/],
      ['title,Title\n1,2', /^line 1: two columns/],
      [`caption\n${CSV}\n,no title`, /^line 7: title: must not be empty/],
      [`${MANY}a,b,c\n${MANY}`, /^line 5002: more cells/],
      [`${MANY}"a,b\nc,d\n`, /^line 5002: a quote/],
      [Buffer.from(`${MANY}é,b`, 'latin1'), /^line 5002: not UTF-8/],
    ];
    for (const [content, message] of faults) {
      expect(await call('POST', '/notes/import', formOf(content))).toMatchObject({
        status: 400,
        body: { error: expect.stringMatching(message) },
      });
    }
    expect(await db.all(Stored, STORED)).toEqual([]);
  });

  test('that is too large, cut short or not alone stores nothing', async () => {
    const { db, origin, call } = await startService(await engine.url(), {
      MAX_UPLOAD_BYTES: 100_000,
    });
    for (const times of [2, 50]) {
      expect((await call('POST', '/notes/import', formOf(MANY.repeat(times)))).status).toBe(413);
    }
    const twice = formOf(MANY);
    twice.append('file', new Blob([CSV]), 'more.csv');
    for (const body of [twice, new FormData(), { title: 'a' }]) {
      expect((await call('POST', '/notes/import', body)).status).toBe(400);
    }
    expect((await post(origin, PART + MANY)).status).toBe(400);

    const client = new AbortController();
    async function* abandoned() {
      yield Buffer.from(PART + MANY);
      await vi.waitUntil(() => db.stats().inUse > 0, 20_000);
      client.abort();
    }
    await expect(post(origin, abandoned(), client.signal)).rejects.toThrow();
    await vi.waitUntil(() => db.stats().inUse === 0, 20_000);
    expect(await db.all(Stored, STORED)).toEqual([]);
  });

  test('is exported with formulas as text, and can be imported again', async () => {
    const { db, call } = await startService(await engine.url());
    await call('POST', '/notes', { title: '=1+1', body: "'@x" });
    await call('POST', '/notes', { title: '-2', body: ' a,"b"\n' });
    await call('POST', '/notes/import', formOf(MANY));
    const before = await db.all(Stored, STORED);
    const { body: csv } = await call('GET', '/notes/export');
    expect(csv).toMatch(/^id,title,body,created_at\r\n1,"'=1\+1","''@x",".*"\r\n2,"'-2"/);
    await db.exec('delete from notes');
    expect((await call('POST', '/notes/import', formOf(csv))).body.imported).toBe(5002);
    expect(await db.all(Stored, STORED)).toEqual(before);
  });
});
