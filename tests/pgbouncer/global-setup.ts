import type { TestProject } from 'vitest/node';
import { startPostgres } from '../../scripts/postgres-server.ts';
import { startPgBouncer } from './pgbouncer-server.ts';

export default async function setup(project: TestProject) {
  const server = await startPostgres({ settings: { fsync: 'off', max_connections: 300 } });
  const bouncer = await startPgBouncer(server, 20);
  project.provide('postgresUrl', bouncer.url);
  return () => bouncer.stop().then(() => server.stop());
}
