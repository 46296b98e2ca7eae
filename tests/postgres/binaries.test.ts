import { t } from 'rowkit';
import { connect } from 'rowkit/postgres';
import { afterEach, expect, test, vi } from 'vitest';
import { startPostgres } from '../../scripts/postgres-server.ts';
import { tempDir } from '../support/temp-dir.ts';

afterEach(() => void vi.unstubAllEnvs());

test('the server for machines with no PostgreSQL starts', async () => {
  vi.stubEnv('POSTGRES_BIN', 'embedded');
  await using server = await startPostgres({ settings: { fsync: 'off' } });
  await using conn = await connect(server.url);
  expect((await conn.row('show server_version'))?.get(t.text, 0)).toMatch(/^18\./);
});

test('a POSTGRES_BIN that holds no server is refused', async () => {
  vi.stubEnv('POSTGRES_BIN', tempDir());
  await expect(startPostgres()).rejects.toThrow(/POSTGRES_BIN is .*holds no PostgreSQL/);
});
