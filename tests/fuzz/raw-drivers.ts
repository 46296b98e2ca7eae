import { DuckDBInstance } from '@duckdb/node-api';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { postgres } from '../support/engines.ts';

/** An engine's own driver, on an empty database. */
export interface RawDriver {
  run(sql: string, values?: unknown[]): Promise<unknown[][]>;
  /** How many numbered parameters the engine finds in a statement. */
  parameters(sql: string): Promise<number>;
}

export async function rawPostgres(url?: string): Promise<RawDriver> {
  const client = new pg.Client(url ?? (await postgres.url()));
  await client.connect();
  onTestFinished(() => client.end());
  return {
    run: async (text, values) => (await client.query({ text, values, rowMode: 'array' })).rows,
    async parameters(sql) {
      // The extended protocol takes one statement only.
      await client.query({ text: `prepare counted as ${sql}`, queryMode: 'extended' } as never);
      const count = 'select cardinality(parameter_types) as n from pg_prepared_statements';
      const { rows } = await client.query(count);
      await client.query('deallocate counted');
      return rows[0].n;
    },
  };
}

export async function rawDuckdb(): Promise<RawDriver> {
  const instance = await DuckDBInstance.create(':memory:', { threads: '1' });
  const connection = await instance.connect();
  onTestFinished(() => (connection.closeSync(), instance.closeSync()));
  await connection.run("set TimeZone = 'UTC'");
  return {
    run: async (sql, values) => (await connection.runAndReadAll(sql, values as never)).getRows(),
    async parameters(sql) {
      const prepared = await connection.prepare(sql);
      const names = Array.from({ length: prepared.parameterCount }, (_, i) =>
        prepared.parameterName(i + 1),
      );
      prepared.destroySync();
      return Math.max(0, ...names.filter((name) => /^\d+$/.test(name)).map(Number));
    },
  };
}
