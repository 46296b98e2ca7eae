// Wrote data/ with release 0.1.0 (commit 15916a1). Those files are never to be written again.
// npx tsx tests/released/write.ts <built checkout of the release> <URL of an empty PostgreSQL database>
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { writeMigrations } from './migrations.ts';
import { storedValues } from './values.ts';

const [release, postgresUrl] = process.argv.slice(2);
const load = (name: string) => import(pathToFileURL(join(release, 'dist', name)).href);
const rowkit: typeof import('rowkit') = await load('index.js');
const { fromDirectory, migrator }: typeof import('rowkit/migrate') = await load('migrate.js');
const save = (name: string, content: string | Buffer) =>
  writeFileSync(new URL(`data/${name}`, import.meta.url), content, { flag: 'wx' });

const scratch = mkdtempSync(join(tmpdir(), 'rowkit-released-'));
const source = await fromDirectory(writeMigrations(scratch));
const values = storedValues(rowkit);
const row = values.map(([, , bound]) => bound);

for (const engine of ['sqlite', 'duckdb']) {
  const file = join(scratch, `released.${engine}`);
  const db = await rowkit.open(`${engine}:${file}`);
  await migrator(db, source).up();
  // A SQLite column with no declared type keeps a value just as it was bound.
  const columns = values.map(([type], i) => `v${i} ${engine === 'duckdb' ? type : ''}`);
  await db.script(`create table stored (${columns.join(', ')})`);
  await db.exec(rowkit.sql`insert into stored values (${rowkit.sql.list(row)})`);
  await db.load('stored', [row]);
  await db.close();
  save(`${engine}.gz`, gzipSync(readFileSync(file), { level: 9 }));
}

const db = await rowkit.open(postgresUrl);
await migrator(db, source).up();
await db.close();
const dump = execFileSync('pg_dump', ['--inserts', '--no-owner', postgresUrl], {
  encoding: 'utf8',
});
// Without settings and the schema's name, it loads into whichever schema a test has.
const statements = dump.match(/^(CREATE|ALTER|INSERT) [^;]*;\n/gm)!;
save('postgres.sql', statements.join('').replaceAll('public.', ''));
rmSync(scratch, { recursive: true });
