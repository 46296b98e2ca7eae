import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startScript } from '../support/child.ts';
import { tempDir } from '../support/temp-dir.ts';
import { ENDLESS } from './database.ts';

// A hang would take the test runner with it, so each of these runs in a process of its own.
const OPEN = `import { open } from 'rowkit/duckdb';`;

describe('duckdb does not hang', () => {
  test.each([
    ['process.exit()', 'process.exit(7)', 7],
    ['an uncaught error', "throw new Error('uncaught')", 1],
  ])('the process at %s during long queries', async (_, end, code) => {
    const { done } = startScript(`${OPEN}
      const db = await open(':memory:', { size: 6, eager: 6 });
      const stream = db.stream('from range(1000000000000) r(i) where hash(i) = 0 or i < 400000');
      await stream.next();
      void (async () => { for await (const _ of stream); })();
      for (let i = 0; i < 4; i++) void db.query('${ENDLESS} where i > $1', [i]);
      await db.query('select 1');
      void db.query('${ENDLESS}');
      setImmediate(() => { ${end}; });`);
    expect((await done).code).toBe(code);
  });

  test("on a JavaScript function in a table's definition, a named pipe or a worker", async () => {
    const pipe = JSON.stringify(join(tempDir(), 'rows.csv'));
    const { done } = startScript(`${OPEN}
      import { execFileSync } from 'node:child_process';
      import { once } from 'node:events';
      import { writeFile } from 'node:fs/promises';
      import { Worker } from 'node:worker_threads';
      import { DuckDBScalarFunction, INTEGER } from '@duckdb/node-api';

      const twice = DuckDBScalarFunction.create({
        name: 'twice', parameterTypes: [INTEGER], returnType: INTEGER,
        mainFunction(_, input, output) {
          const given = input.getColumnVector(0);
          for (let row = 0; row < input.rowCount; row++) output.setItem(row, 2 * given.getItem(row));
          output.flush();
        },
      });
      const db = await open(':memory:', { onFirstConnect: (c) => c.native.registerScalarFunction(twice) });
      for (const rest of ['check (twice(a) < 10)', ', b int default twice(4)', ', b int as (twice(a))']) {
        await db.exec('create or replace table t (a int ' + rest + ')');
        await db.load('t', [{ a: 1 }]);
        await db.transaction((tx) => tx.load('t', [{ a: 2 }]));
        const refused = await db.load('t', [{ a: 5 }]).catch((error) => error.kind);
        console.log(JSON.stringify([refused, ...(await db.query('from t')).toArrays()]));
      }

      execFileSync('mkfifo', [${pipe}]);
      const written = writeFile(${pipe}, '1\\n'.repeat(1_000_000) + 'x\\n').catch(() => {});
      const piped = "select a::int from read_csv($1, columns = {a: 'text'}, auto_detect = false)";
      try {
        for await (const _ of db.stream(piped, [${pipe}]).batches());
      } catch (error) {
        console.log(error.kind, error.code);
      }
      await written;
      await db.close();

      const worker = new Worker(\`
        const { parentPort } = require('node:worker_threads');
        import('rowkit/duckdb').then(async ({ open }) => {
          const db = await open(':memory:');
          parentPort.on('message', () => db.close({ timeout: 1 }).then(() => parentPort.postMessage('closed')));
          db.query('${ENDLESS}').catch(() => {});
          parentPort.postMessage('running');
        });\`, { eval: true, execArgv: [] });
      await once(worker, 'message');
      worker.postMessage('stop');
      await once(worker, 'message');
      await worker.terminate();
      console.log('terminated');`);
    const { code, stdout, stderr } = await done;
    expect({ code, stderr, lines: stdout.trim().split('\n') }).toEqual({
      code: 0,
      stderr: '',
      lines: [
        '["check",[1],[2]]',
        '[1,[1,8],[2,8],[5,8]]',
        '[1,[1,2],[2,4],[5,10]]',
        'data Executor',
        'terminated',
      ],
    });
  });
});
