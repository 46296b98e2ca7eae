/** Runs asynchronous steps one after another, whether or not the earlier ones fail. */
export class Sequence {
  #last: Promise<unknown> = Promise.resolve();
  #steps = 0;

  get idle(): boolean {
    return this.#steps === 0;
  }

  add<T>(step: () => Promise<T>): Promise<T> {
    const result = this.#last.then(step);
    const done = (): number => this.#steps--;
    this.#steps++;
    this.#last = result.then(done, done);
    return result;
  }
}
