import { open } from 'rowkit';
import { fromDirectory, migrator } from 'rowkit/migrate';
import { createApp } from './app.ts';
import { Config } from './context.ts';
import { describe } from './errors.ts';

const SHUTDOWN_GRACE = 10_000;

async function serve(): Promise<void> {
  const config = Config.parse(process.env);
  await using db = await open(config.DATABASE_URL, { timeout: 30_000 });
  await migrator(db, await fromDirectory(new URL('migrations', import.meta.url))).up();

  // Disposal runs in reverse: the server finishes its requests, and then the pool closes.
  await using app = createApp({ db, config });
  const stopped = new Promise((stop) => process.once('SIGINT', stop).once('SIGTERM', stop));
  await app.listen({ host: config.HOST, port: config.PORT });
  await stopped;

  app.log.info('shutting down');
  setInterval(() => app.server.closeIdleConnections(), 50).unref();
  setTimeout(() => app.server.closeAllConnections(), SHUTDOWN_GRACE).unref();
}

await serve().catch((error: unknown) => {
  console.error(`error: ${describe(error)}`);
  process.exitCode = 1;
});
