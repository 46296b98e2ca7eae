import { execSync } from 'node:child_process';
import type { TestProject } from 'vitest/node';
import { startPostgres } from '../../scripts/postgres-server.ts';

declare module 'vitest' {
  interface ProvidedContext {
    /** A superuser's URL on the server that all test files share. */
    postgresUrl: string;
  }
}

export default async function setup(project: TestProject) {
  // Child processes run the build, which starts much sooner than the sources do.
  execSync('npm run --silent build', { cwd: new URL('../..', import.meta.url), stdio: 'inherit' });
  const given = process.env.TEST_POSTGRES_URL;
  if (given) return project.provide('postgresUrl', given);
  const server = await startPostgres({ settings: { fsync: 'off', max_connections: 300 } });
  project.provide('postgresUrl', server.url);
  return () => server.stop();
}
