import { execFile, execFileSync } from 'node:child_process';
import { promisify } from 'node:util';

/** A system user, or `undefined` for this process's own. */
export type Account = { uid: number; gid: number } | undefined;

const run = promisify(execFile);

/** Who runs a server if not this process's own user: PostgreSQL refuses to run as root. */
export function serverAccount(): Account {
  if (process.getuid?.() !== 0) return undefined;
  const find = (user: string): Account => {
    const id = (flag: string): number =>
      Number(execFileSync('id', [flag, user], { stdio: 'pipe' }));
    return { uid: id('-u'), gid: id('-g') };
  };
  try {
    return find('postgres');
  } catch {
    return find('nobody');
  }
}

/** What `program` prints when `account` runs it, or `undefined` if it fails. */
export async function outputOf(
  account: Account,
  program: string,
  ...args: string[]
): Promise<string | undefined> {
  try {
    return (await run(program, args, { ...account, cwd: '/' })).stdout;
  } catch {
    return undefined;
  }
}

/** Makes `account` the owner of `path` and of all in it. */
export async function handOver(path: string, account: Account): Promise<void> {
  if (account) await run('chown', ['-R', `${account.uid}:${account.gid}`, path]);
}
