// npm run test:fuzz -- [minutes] [words in the tests' names]
import { spawnSync } from 'node:child_process';

const PROPERTIES = 11;
const [minutes = '1', ...words] = process.argv.slice(2);
if (!(Number(minutes) > 0)) throw new Error(`"${minutes}" is not a number of minutes`);

const seconds = (Number(minutes) * 60) / PROPERTIES;
const only = words.length > 0 ? ['-t', words.join(' ')] : [];
const args = [
  'tests/fuzz',
  '--no-file-parallelism',
  `--testTimeout=${Math.ceil(seconds + 60) * 1000}`,
];
const { status } = spawnSync('npx', ['vitest', 'run', ...args, ...only], {
  stdio: 'inherit',
  env: { ...process.env, FUZZ_SECONDS: String(seconds) },
});
process.exit(status ?? 1);
