import { DbError } from '@rowkit/core';
import { foldCase } from '../engines/clauses.ts';
import type { Engine } from '../engines/engine.ts';

/** The one of `all` that `engine` takes `name` for. */
export function findNamed<T extends { name: string }>(
  all: readonly T[],
  name: string,
  engine: Engine,
): T | undefined {
  const folded = engine.writer.abilities.foldsCase ? foldCase(name) : undefined;
  return all.find((each) => each.name === name || foldCase(each.name) === folded);
}

/** Names that share one namespace on an engine. */
export class Names {
  readonly #engine: Engine;
  readonly #taken = new Map<string, string>();

  constructor(engine: Engine, taken: readonly string[] = []) {
    this.#engine = engine;
    for (const name of taken) this.#taken.set(this.#key(name), name);
  }

  /** Takes a name that has to survive as it is, or throws. `what` says whose it is. */
  claim(name: string, what: string): void {
    const { title, writer } = this.#engine;
    const { nameBytes } = writer.abilities;
    const other = this.#taken.get(this.#key(name));
    if (other !== undefined) {
      throw new DbError(
        'config',
        `${what} would collide with "${other}" on ${title}; rename it in the source, or leave its table out with exclude`,
      );
    }
    if (Buffer.byteLength(name) > nameBytes) {
      const problem = `${title} would cut the name to ${nameBytes} bytes, and it could collide`;
      throw new DbError('config', `${what} has too long a name: ${problem}`);
    }
    this.#taken.set(this.#key(name), name);
  }

  /** Takes a name, or the nearest one that is free. */
  pick(wanted: string): string {
    const letters = [...wanted];
    for (let count = 1; ;) {
      const name = letters.join('') + (count === 1 ? '' : `_${count}`);
      if (Buffer.byteLength(name) > this.#engine.writer.abilities.nameBytes) letters.pop();
      else if (this.#taken.has(this.#key(name))) count++;
      else {
        this.#taken.set(this.#key(name), name);
        return name;
      }
    }
  }

  #key(name: string): string {
    return this.#engine.writer.abilities.foldsCase ? foldCase(name) : name;
  }
}
