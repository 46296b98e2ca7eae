// What passes between a connection's worker thread and the thread that opened it.

import type { PragmaValue } from '../../pragmas/pragma-text.ts';
import type { Operations } from './operations.ts';
import type { PlainError } from './plain-error.ts';

/** What a worker starts with. */
export interface WorkerData {
  readonly driverPath: string;
  /** Where it waits for the answer to a `take` or a `users`. */
  readonly answer: Int32Array;
}

/** In `answer`, until there is one. */
export const UNANSWERED = -1;

/** An operation to run. The next is sent only after its reply. */
export interface Call {
  readonly kind: 'call';
  readonly name: keyof Operations;
  readonly args: readonly unknown[];
  /** Whether another connection has changed a schema since the last call. */
  readonly altered: boolean;
  /** The pool's pragmas, if they have changed. */
  readonly settings: ReadonlyMap<string, PragmaValue> | undefined;
}

/** How an operation ended, and the connection's state after it. */
export interface Reply {
  readonly kind: 'reply';
  readonly value?: unknown;
  readonly error?: PlainError;
  readonly inTransaction: boolean;
  /** Whether it has changed a schema. */
  readonly altered: boolean;
}

/** A use of the file's queue of writers, which the opening thread keeps. */
export type QueueMessage =
  | { readonly kind: 'join'; readonly file: string | undefined }
  | { readonly kind: 'take' | 'users' | 'wait' | 'stopWaiting' | 'leave' };

/** All that a worker gets. `turn` says that the queue has come to it. */
export type ToWorker = Call | { readonly kind: 'cancel' | 'close' | 'turn' };

/** All that a worker sends. */
export type FromWorker = Reply | QueueMessage;
