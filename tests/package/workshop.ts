import { execFile } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { root, workspaces } from '../../scripts/workspaces.ts';

/** A temporary folder, outside the checkout, in which packages are packed and installed. */
export class Workshop {
  readonly dir = mkdtempSync(join(tmpdir(), 'rowkit-package-'));
  readonly #env: NodeJS.ProcessEnv = {
    // What `npm run` says about the checkout must not reach a consumer.
    ...Object.fromEntries(
      Object.entries(process.env).filter(
        ([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name),
      ),
    ),
    npm_config_better_sqlite3_local_prebuilds: this.dir,
    // Neither Deno nor Bun is to call home.
    DENO_NO_UPDATE_CHECK: '1',
    DO_NOT_TRACK: '1',
  };

  /** Gives the standard output, or fails with all that was printed. */
  async run(cwd: string, command: string, ...args: string[]) {
    try {
      return (await promisify(execFile)(command, args, { cwd, env: this.#env })).stdout;
    } catch (cause) {
      const { message, stdout } = cause as Error & { stdout: string };
      throw new Error(`${message}\n${stdout}`, { cause });
    }
  }

  /** Runs one of the checkout's own tools. */
  tool(cwd: string, name: string, ...args: string[]) {
    return this.run(cwd, join(root, 'node_modules/.bin', name), ...args);
  }

  /**
   * Offers the checkout's build of better-sqlite3 to its installer as a prebuilt binary. Install
   * scripts still run, and any other version is downloaded or compiled as it would be for a user.
   */
  async offerSqliteBinary() {
    const home = join(root, 'node_modules/better-sqlite3');
    const binary = 'build/Release/better_sqlite3.node';
    if (!existsSync(join(home, binary))) return;
    const { version } = JSON.parse(readFileSync(join(home, 'package.json'), 'utf8'));
    const target = `node-v${process.versions.modules}-${process.platform}-${process.arch}`;
    await this.run(
      home,
      'tar',
      '-czf',
      join(this.dir, `better-sqlite3-v${version}-${target}.tar.gz`),
      binary,
    );
  }

  /** The tarball of each package, by its name. */
  async pack(): Promise<Record<string, string>> {
    const script = ['--tsconfig', 'tsconfig.base.json', 'scripts/pack.ts'];
    const paths = (await this.tool(root, 'tsx', ...script, this.dir)).trim().split('\n');
    return Object.fromEntries(workspaces.map(({ manifest }, i) => [manifest.name, paths[i]]));
  }

  /** The URL of a repository with the checkout's files as they are now, committed or not. */
  async repository() {
    const repository = join(this.dir, 'repository');
    const files = await this.run(
      root,
      'git',
      'ls-files',
      '-z',
      '--cached',
      '--others',
      '--exclude-standard',
    );
    for (const file of files.split('\0')) {
      if (file && existsSync(join(root, file))) cpSync(join(root, file), join(repository, file));
    }
    const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.com'];
    await this.run(repository, 'git', 'init', '--quiet');
    await this.run(repository, 'git', 'add', '.');
    await this.run(
      repository,
      'git',
      ...identity,
      'commit',
      '--quiet',
      '--no-gpg-sign',
      '-m',
      'Test',
    );
    return `git+${pathToFileURL(repository)}`;
  }

  /** A new project with `packages` installed, and the files of `consumer/`. */
  async project(name: string, ...packages: string[]) {
    const project = join(this.dir, name);
    mkdirSync(project);
    writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }');
    await this.install(project, ...packages);
    cpSync(fileURLToPath(new URL('consumer', import.meta.url)), project, { recursive: true });
    return project;
  }

  install(project: string, ...packages: string[]) {
    const flags = ['--no-audit', '--no-fund', '--prefer-offline'];
    return this.run(project, 'npm', 'install', ...flags, ...packages);
  }

  remove() {
    rmSync(this.dir, { recursive: true, force: true });
  }
}
