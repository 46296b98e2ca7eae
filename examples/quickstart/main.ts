// Runs the tour on the database named by the argument, or else on all three engines.
import { DbError, open } from 'rowkit';
import { startPostgres } from '../../scripts/postgres-server.ts';
import { tour } from './tour.ts';

async function visit(url: string): Promise<void> {
  await using db = await open(url);
  console.log(db.engine);
  await tour(db);
}

try {
  const [url] = process.argv.slice(2);
  if (url !== undefined) await visit(url);
  else {
    await visit('sqlite::memory:');
    await visit('duckdb::memory:');
    await using server = await startPostgres();
    await visit(server.url);
  }
} catch (error) {
  if (!(error instanceof DbError)) throw error;
  console.error(`${error.kind}: ${error.message}`);
  process.exitCode = 1;
}
