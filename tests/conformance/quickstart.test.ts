import { t } from 'rowkit';
import { expect, test } from 'vitest';
import { startNode } from '../support/child.ts';
import { engines, openPool } from '../support/engines.ts';

test.each(engines)('the quickstart runs on $name and leaves nothing behind', async (engine) => {
  const url = await engine.url();
  const { code, stdout } = await startNode(['examples/quickstart/main.ts', url]).done;
  expect(code).toBe(0);
  expect(stdout).toContain('user 2: Grace, joined 2024-02-29T12:00:00Z\n  duplicate key refused');
  expect(stdout).toContain('100000 rows');
  expect(stdout.includes('notification received: hello')).toBe(engine.name === 'postgres');
  const tables =
    engine.name === 'sqlite'
      ? 'sqlite_schema'
      : 'information_schema.tables where table_schema = current_schema()';
  expect(await (await openPool(url)).one(t.int, `select count(*) from ${tables}`)).toBe(0);
});
