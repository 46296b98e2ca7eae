import { AsyncResource } from 'node:async_hooks';
import type { Environment } from '../connection/environment.ts';
import type { Layout } from '../rows/layout.ts';
import type { Batch, Result } from '../rows/result.ts';
import type { RowTaker } from '../rows/row-taker.ts';
import type { Shape } from '../types/shape.ts';

/**
 * Builds a call's objects while its rows still arrive. The cells of a large result would otherwise
 * all live until its end, and the garbage collector would copy each of them twice.
 */
export class EarlyRows implements RowTaker {
  /** How many rows it has been given. */
  count = 0;
  readonly #environment: Environment;
  readonly #shape: Shape | undefined;
  /** A type may run the caller's own code, which must not get the async context of a socket. */
  readonly #caller: AsyncResource | undefined;
  /** Joined at the end. One array that grew would take fresh memory for each of its copies. */
  readonly #parts: unknown[][] = [];
  #failure: { readonly error: unknown } | undefined;

  /** Without a shape, the objects are untyped. */
  constructor(environment: Environment, shape: Shape | undefined) {
    this.#environment = environment;
    this.#shape = shape;
    this.#caller = (shape ?? environment.options.read) && new AsyncResource('rowkit.rows');
  }

  take(layout: Layout, batch: Batch): void {
    this.count += batch.count;
    if (this.#failure) return;
    try {
      const rows = this.#environment.forCaller({ layout, batches: [batch], changed: 0 });
      if (this.#caller) this.#caller.runInAsyncScope(this.#build, this, rows);
      else this.#build(rows);
    } catch (error) {
      this.#failure = { error };
    }
  }

  /** All objects, once the rest of the rows have come. */
  finish(rest: Result): unknown[] {
    if (this.#failure) throw this.#failure.error;
    this.#build(rest);
    const parts = this.#parts;
    const objects = new Array<unknown>(parts.reduce((sum, { length }) => sum + length, 0));
    let at = 0;
    for (const part of parts) for (const object of part) objects[at++] = object;
    return objects;
  }

  #build({ layout, batches }: Result): void {
    const map = this.#shape ? layout.mapper(this.#shape) : layout.objects();
    const width = layout.fields.length;
    for (const { cells, count } of batches) {
      const part = new Array<unknown>(count);
      for (let row = 0; row < count; row++) part[row] = map(cells, row * width);
      this.#parts.push(part);
    }
  }
}
