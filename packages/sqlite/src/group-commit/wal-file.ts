import { closeSync, fdatasync, fsyncSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { promisify } from 'node:util';
import { fileIdentity } from '../connect/open-database.ts';

const syncData = promisify(fdatasync);
const files = new Map<string, WalFile>();

/** A log that was only just made must still have its name after a power cut. */
function syncFolderOf(path: string): void {
  let folder: number | undefined;
  try {
    fsyncSync((folder = openSync(dirname(path), 'r')));
  } catch {
    // As in SQLite: some systems cannot sync a folder.
  } finally {
    if (folder !== undefined) closeSync(folder);
  }
}

/**
 * A database's write-ahead log, and the syncs that its writers share. SQLite removes the file only
 * with its last connection, and holds no lock on it that closing a descriptor would drop.
 */
export class WalFile {
  /** Why a sync failed. The system may have dropped those pages, so no later sync proves anything. */
  failure: Error | undefined;
  readonly #identity: string;
  readonly #descriptor: number;
  #users = 0;
  /** The latest sync that was asked for. It never rejects. */
  #last: Promise<unknown> = Promise.resolve();
  /** The same, until it begins. */
  #next: Promise<Error | undefined> | undefined;

  private constructor(path: string, identity: string) {
    this.#identity = identity;
    this.#descriptor = openSync(path, 'r+');
    syncFolderOf(path);
  }

  /** Call it while a connection has the database open, and `leave` once that one has closed. */
  static join(path: string): WalFile {
    const identity = fileIdentity(path);
    const file = files.get(identity) ?? new WalFile(path, identity);
    files.set(identity, file);
    file.#users++;
    return file;
  }

  /** Resolves after a sync that begins later than this call: to the failure, if there is one. */
  sync(): Promise<Error | undefined> {
    if (!this.#next) this.#last = this.#next = this.#syncAfter(this.#last);
    return this.#next;
  }

  /** Resolves when the syncs that were asked for are over. Never rejects. */
  async leave(): Promise<void> {
    const isLast = --this.#users === 0;
    if (isLast) files.delete(this.#identity);
    await this.#last;
    try {
      if (isLast) closeSync(this.#descriptor);
    } catch {
      // Each write has had its answer from a sync.
    }
  }

  async #syncAfter(previous: Promise<unknown>): Promise<Error | undefined> {
    await previous;
    // The callers that were just answered make their next writes first, and join this one.
    await nextTurn();
    this.#next = undefined;
    try {
      if (!this.failure) await syncData(this.#descriptor);
    } catch (error) {
      this.failure = error as Error;
    }
    return this.failure;
  }
}
