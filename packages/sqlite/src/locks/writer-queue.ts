const queues = new Map<string, WriterQueue>();

/** What a connection asks of its file's queue. */
export type Turns = Pick<WriterQueue, keyof WriterQueue>;

/** The turns of this process's writers to one file, first come, first served. */
export class WriterQueue {
  readonly #file: string | undefined;
  readonly #waiting = new Map<object, () => void>();
  #writer: object | undefined;
  #users = 0;

  private constructor(file: string | undefined) {
    this.#file = file;
  }

  /** `file` identifies it whatever its path; without one the queue is private. */
  static join(file: string | undefined): WriterQueue {
    const queue = (file !== undefined && queues.get(file)) || new WriterQueue(file);
    if (file !== undefined) queues.set(file, queue);
    queue.#users++;
    return queue;
  }

  /** How many connections have the file open. */
  get users(): number {
    return this.#users;
  }

  get isFree(): boolean {
    return this.#writer === undefined;
  }

  /** Takes the turn if it is free, and tells whether `writer` has it. */
  take(writer: object): boolean {
    return (this.#writer ??= writer) === writer;
  }

  /** Calls `onTurn` once `writer` has been given the turn. */
  wait(writer: object, onTurn: () => void): void {
    this.#waiting.set(writer, onTurn);
  }

  stopWaiting(writer: object): void {
    this.#waiting.delete(writer);
  }

  /** Passes on the turn, if `writer` has it. */
  leave(writer: object): void {
    if (this.#writer !== writer) return;
    this.#writer = undefined;
    for (const [next, onTurn] of this.#waiting) {
      this.#waiting.delete(next);
      this.#writer = next;
      return onTurn();
    }
  }

  quit(writer: object): void {
    this.stopWaiting(writer);
    this.leave(writer);
    if (--this.#users === 0 && this.#file !== undefined) queues.delete(this.#file);
  }
}
