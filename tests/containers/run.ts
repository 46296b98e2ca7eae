// Runs the tests against PostgreSQL in a container. Arguments are passed on to vitest.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { GenericContainer, Wait } from 'testcontainers';

const root = fileURLToPath(new URL('../..', import.meta.url));
const image = process.env.POSTGRES_IMAGE || 'postgres:18';
const password = randomBytes(12).toString('hex');

console.log(`Starting ${image}`);
const container = await new GenericContainer(image)
  .withEnvironment({ POSTGRES_PASSWORD: password })
  .withCommand(['postgres', '-c', 'fsync=off', '-c', 'max_connections=300', '-c', 'jit=off'])
  .withExposedPorts(5432)
  // The image first runs a temporary server, which does not listen on TCP.
  .withWaitStrategy(Wait.forSuccessfulCommand('pg_isready -h 127.0.0.1'))
  .withStartupTimeout(120_000)
  .start()
  .catch((error: Error) => {
    console.error(`Could not start ${image}; these tests need Docker. ${error.message}`);
    return process.exit(1);
  });

try {
  const address = `${container.getHost()}:${container.getMappedPort(5432)}`;
  const TEST_POSTGRES_URL = `postgres://postgres:${password}@${address}/postgres`;
  const vitest = spawn(
    process.execPath,
    ['node_modules/vitest/vitest.mjs', 'run', ...process.argv.slice(2)],
    { cwd: root, stdio: 'inherit', env: { ...process.env, TEST_POSTGRES_URL } },
  );
  for (const signal of ['SIGINT', 'SIGTERM'] as const)
    process.on(signal, () => vitest.kill(signal));
  const [code] = await once(vitest, 'exit');
  process.exitCode = code ?? 1;
} finally {
  await container.stop();
}
