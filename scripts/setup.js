// Installs and builds whatever is missing or stale, so that every npm script works on a fresh clone.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';

const root = new URL('..', import.meta.url);
const stamp = new URL('node_modules/.rowkit-setup', root);

// Standard output is left to the script that follows, which may print JSON.
function say(message) {
  console.error(`rowkit: ${message}`);
}

function npm(command) {
  const { status } = spawnSync(`npm ${command}`, { cwd: root, shell: true, stdio: [0, 2, 2] });
  if (status === 0) return;
  say(`"npm ${command}" failed; its errors are above`);
  process.exit(status ?? 1);
}

// Native modules are built for one Node ABI.
const wanted = createHash('sha256')
  .update(readFileSync(new URL('package-lock.json', root)))
  .update(process.versions.modules)
  .digest('hex');

if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== wanted) {
  // The locked better-sqlite3 12 is for Node 20. Compiled for Node 24.21, it aborts the process.
  const newer = parseInt(process.versions.node) >= 22 ? 'better-sqlite3@13' : '';
  say('installing dependencies, once. If SQLite must be compiled, that takes a few minutes.');
  // The caller's `npm run --silent` would hide npm's own errors, and the compiler's progress.
  const loud = '--loglevel=warn --foreground-scripts';
  npm(`install --include=dev --no-save --no-audit --no-fund ${loud} ${newer}`);
  const probe = "new (require('better-sqlite3'))(':memory:')";
  if (spawnSync(process.execPath, ['-e', probe], { cwd: root }).status !== 0) {
    say('compiling SQLite for this version of Node, which takes a few minutes.');
    npm(`rebuild better-sqlite3 ${loud}`);
  }
  writeFileSync(stamp, wanted);
  say('installed.');
}
if (!existsSync(new URL('dist', root))) say('building.');
npm('run --silent build');
