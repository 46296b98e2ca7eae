import { t } from 'rowkit';
import { describe, expect, test } from 'vitest';
import { engines } from '../support/engines.ts';
import { failure, kindOf } from '../support/failure.ts';

const Link = t.text.map(
  (text) => new URL(text),
  (url) => url.href,
);
const home = new URL('https://example.com/');

describe.each(engines)('a type with read and write on $name', (engine) => {
  test('goes both ways, by a marker, a statement and a load', async () => {
    const db = await engine.open();
    await db.exec('create table pages (id integer, url text)');
    await db.exec('insert into pages values (1, $1)', [Link.of(home)]);
    const add = await db.prepare('insert into pages values ($1, $2)', {
      params: [t.int, Link.orNull],
    });
    await add.exec([2, home]);
    await add.exec([3, null]);
    await db.load('pages', [[4, Link.of(home)]]);
    const query = 'select url from pages order by id';
    expect(await db.all(t.text.orNull, query)).toEqual([home.href, home.href, null, home.href]);
    expect(await db.all(Link.orNull, query)).toEqual([home, home, null, home]);
  });

  test('chains, and keeps its write under a later read', async () => {
    const db = await engine.open();
    const Path = Link.map(
      (url) => url.pathname,
      (path) => new URL(path, home),
    );
    expect(await db.one(t.text, 'select $1', [Path.of('/a')])).toBe('https://example.com/a');
    const Length = Path.map((path) => path.length);
    expect(await db.one(Length, 'select $1', [Length.of('/abc')])).toBe(4);
  });

  test('works inside containers', async () => {
    const db = await engine.open();
    await db.exec('create table sites (doc text)');
    const Site = t.record({ links: t.array(Link.orNull), named: t.map(t.text, Link) });
    const site = { links: [home, null], named: new Map([['home', home]]) };
    await db.exec('insert into sites values ($1)', [Site.of(site)]);
    expect(await db.one(Site, 'select doc from sites')).toEqual(site);
  });

  test('fails the call with what write threw, and checks what it gave', async () => {
    const db = await engine.open();
    await db.exec('create table numbers (n integer)');
    const cause = new Error('odd');
    const Half = t.int.map(
      (n) => n * 2,
      (n) => {
        if (n < 0) throw cause;
        return n / 2;
      },
    );
    const insert = (n: number) => db.exec('insert into numbers values ($1)', [Half.of(n)]);
    expect(await failure(insert(-1))).toMatchObject({ kind: 'bind', cause });
    expect(await kindOf(insert(3))).toBe('bind');
    expect(await kindOf(insert(undefined as never))).toBe('bind');
    expect(await failure(db.load('numbers', [[Half.of(-1)]]))).toMatchObject({ row: 1, cause });
    expect(await db.all(t.int, 'select n from numbers')).toEqual([]);
  });
});
