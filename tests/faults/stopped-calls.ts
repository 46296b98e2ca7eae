import { t, type CallOptions, type Pool, type Queryable } from 'rowkit';
import { engines } from '../support/engines.ts';

type Engine = (typeof engines)[number];

/** More than one batch of a load, and than the first of a stream. */
export const ROWS = 2500;

/** One run of a call. Each row that it stores has its `id`. */
export interface Trial {
  id: number;
  options: CallOptions;
  /** Asked in the caller's own loops: whether to leave now. */
  leaves(): boolean;
}

/** A way to store `ROWS` rows. It resolves to the count that rowkit gave, if that gives one. */
export interface Call {
  name: string;
  run(db: Pool, trial: Trial): Promise<number | void>;
  /** It commits half of its rows first. */
  inHalves?: boolean;
  /** The caller has a loop or a callback to leave. */
  leavable?: boolean;
}

/** What a caller's code throws in order to leave. */
export const LEFT = new Error('the caller left');

export function schemaFor(engine: Engine) {
  const table = 'create table marks (trial integer not null, n integer not null)';
  const half = `insert into marks select id, generate_series(1, ${ROWS / 2})`;
  const routines = `
    create procedure mark_twice(id integer) language plpgsql as $$
      begin ${half}; commit; perform pg_sleep(0.005); ${half}; end $$;
    create function mark(id integer) returns setof integer language sql as $$
      insert into marks select id, generate_series(1, ${ROWS}) returning n $$`;
  return engine.name === 'postgres' ? `${table}; ${routines}` : table;
}

function* rowsOf({ id, leaves }: Trial) {
  for (let n = 0; n < ROWS; n++) {
    if (leaves()) throw LEFT;
    yield [id, n];
  }
}

async function readStream(on: Queryable, sql: string, { options, leaves }: Trial) {
  for await (const batch of on.stream(sql, [], options).batches()) {
    if (leaves() || batch.count === 0) break;
    // A reader that takes its time is stopped between two fetches.
    await new Promise(setImmediate);
  }
}

/** Every kind of call, with every form of statement that the engine has. */
export function callsFor(engine: Engine): Call[] {
  const insert = (id: number, rows = ROWS) =>
    `insert into marks select ${id}, i from ${engine.series(rows)}`;
  const forms: Record<string, (id: number) => string> = {
    plain: (id) => `${insert(id)} returning n`,
    CTE: (id) =>
      engine.name === 'postgres'
        ? `with stored as (${insert(id)} returning n) select n from stored`
        : `with ns as (select i from ${engine.series(ROWS)}) insert into marks select ${id}, i from ns returning n`,
    ...(engine.name === 'postgres' && {
      function: (id: number) => `select * from mark(${id})`,
      procedure: (id: number) => `call mark_twice(${id})`,
    }),
  };

  const byStatement = Object.entries(forms).flatMap(([form, sql]): Call[] => {
    const calls: Call[] = [
      {
        name: 'exec',
        async run(db, { id, options }) {
          const changed = await db.exec(sql(id), [], options);
          if (form === 'plain') return changed;
        },
      },
      {
        name: 'query',
        async run(db, { id, options }) {
          const { count } = await db.query(sql(id), [], options);
          if (form !== 'procedure') return count;
        },
      },
      { name: 'stream', leavable: true, run: (db, trial) => readStream(db, sql(trial.id), trial) },
      {
        name: 'script',
        run: (db, { id, options }) => db.script(`select 1; ${sql(id)}; select 2`, options),
      },
    ];
    if (form !== 'procedure') {
      calls.push({
        name: 'transaction',
        leavable: true,
        run: (db, { id, options, leaves }) =>
          db.transaction(
            async (tx) => {
              await tx.exec(sql(id));
              if (leaves()) throw LEFT;
              await tx.one(t.int, 'select 1');
            },
            { ...options, retries: 2 },
          ),
      });
    }
    return calls.map((call) => ({
      ...call,
      name: `${call.name}, ${form}`,
      inHalves: form === 'procedure',
    }));
  });

  const half = (id: number) => insert(id, ROWS / 2);
  return [
    ...byStatement,
    {
      name: 'load',
      leavable: true,
      run: (db, trial) => db.load('marks', rowsOf(trial), trial.options),
    },
    {
      name: 'appender',
      leavable: true,
      async run(db, trial) {
        await using appender = await db.appender('marks', trial.options);
        await appender.appendRows(rowsOf(trial));
        return await appender.close();
      },
    },
    {
      name: 'batch',
      async run(db, { id, options }) {
        const [first, second] = await db.batch([half(id), half(id)], options);
        return first.changed + second.changed;
      },
    },
    {
      name: 'script with its own transaction',
      run: (db, { id, options }) =>
        db.script(`begin; ${half(id)}; ${half(id)}; commit; select 1`, options),
    },
    {
      name: 'stream in a transaction',
      leavable: true,
      run: (db, trial) => db.transaction((tx) => readStream(tx, forms.plain(trial.id), trial)),
    },
  ];
}
