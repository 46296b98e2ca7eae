import type { Turns } from '../../locks/writer-queue.ts';
import { UNANSWERED, type QueueMessage } from './messages.ts';

/** A worker's way to the queue of writers, which all connections opened by one thread share. */
export class RemoteQueue implements Turns {
  /** It could be taken before the answer came. */
  readonly isFree = false;
  readonly #post: (message: QueueMessage) => void;
  readonly #answer: Int32Array;
  #hasTurn = false;
  #onTurn: (() => void) | undefined;

  constructor(post: (message: QueueMessage) => void, answer: Int32Array) {
    this.#post = post;
    this.#answer = answer;
  }

  join(file: string | undefined): this {
    this.#post({ kind: 'join', file });
    return this;
  }

  get users(): number {
    return this.#ask('users');
  }

  take(): boolean {
    return (this.#hasTurn ||= this.#ask('take') === 1);
  }

  wait(_: object, onTurn: () => void): void {
    this.#onTurn = onTurn;
    this.#post({ kind: 'wait' });
  }

  /** Only ends a wait. Whose turn it is, `take` then asks. */
  wake(): void {
    this.#onTurn?.();
  }

  stopWaiting(): void {
    if (this.#onTurn) this.#post({ kind: 'stopWaiting' });
    this.#onTurn = undefined;
  }

  leave(): void {
    this.#hasTurn = false;
    this.#post({ kind: 'leave' });
  }

  quit(): void {
    // The queue is told when the thread has ended, however it ends.
  }

  #ask(kind: 'take' | 'users'): number {
    Atomics.store(this.#answer, 0, UNANSWERED);
    this.#post({ kind });
    // The notice of the last answer may come late.
    while (Atomics.wait(this.#answer, 0, UNANSWERED) !== 'not-equal');
    return Atomics.load(this.#answer, 0);
  }
}
