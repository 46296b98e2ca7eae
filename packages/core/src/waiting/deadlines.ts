import type { CallOptions } from '../api/options.ts';
import { Deadline } from './deadline.ts';

/** The deadlines of a call of many steps: its own options cover them all, the default each one. */
export class Deadlines {
  readonly whole: Deadline | undefined;
  readonly #perStep: number | undefined;

  constructor(options: CallOptions | undefined, defaultTimeout: number | undefined) {
    this.whole = Deadline.of(options?.signal, options?.timeout);
    this.#perStep = options?.timeout === undefined ? defaultTimeout : undefined;
  }

  step(): Deadline | undefined {
    return Deadline.first(this.whole, Deadline.of(undefined, this.#perStep));
  }
}
