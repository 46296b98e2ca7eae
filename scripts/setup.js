// Installs and builds whatever is missing or stale, so that every npm script works on a fresh clone.
import { spawn, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { clearInterval, setInterval } from 'node:timers';

const root = new URL('..', import.meta.url);
const stamp = new URL('node_modules/.rowkit-setup', root);

// Standard output is left to the script that follows, which may print JSON.
function say(message) {
  console.error(`rowkit: ${message}`);
}

/** npm is silent while a compiler runs, so this says from time to time that it is still at work. */
async function npm(command, doing) {
  const started = Date.now();
  const seconds = () => Math.round((Date.now() - started) / 1000);
  const reminder = setInterval(() => say(`still ${doing} (${seconds()} s)`), 20_000);
  // The caller's `npm run --silent` would hide npm's own errors.
  const env = { ...process.env, npm_config_loglevel: 'error' };
  const child = spawn(`npm ${command}`, { cwd: root, env, shell: true, stdio: [0, 2, 2] });
  const [status] = await once(child, 'exit');
  clearInterval(reminder);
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
  await npm(`install --include=dev --no-save --no-audit --no-fund ${newer}`, 'installing');
  const probe = "new (require('better-sqlite3'))(':memory:')";
  if (spawnSync(process.execPath, ['-e', probe], { cwd: root }).status !== 0) {
    say('compiling SQLite for this version of Node, which takes a few minutes.');
    await npm('rebuild better-sqlite3', 'compiling');
  }
  writeFileSync(stamp, wanted);
  say('installed.');
}
if (!existsSync(new URL('dist', root))) say('building.');
await npm('run --silent build', 'building');
