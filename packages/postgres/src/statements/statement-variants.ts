import { StatementCache } from '@rowkit/core/driver';
import type { Variant } from './marker-typing.ts';
import type { Statement } from './statement.ts';

interface Entry {
  /** The first of these that gives anything leads on to another entry. */
  readonly variants: readonly Variant[];
  /** For the values for which none does. */
  readonly statement: Statement | undefined;
}

/** A cache of statements, with one for each set of types that the values of a text have needed. */
export class StatementVariants {
  readonly #cache: StatementCache<Entry>;

  constructor(capacity: number, free: (statement: Statement) => void) {
    this.#cache = new StatementCache(capacity, ({ statement }) => statement && free(statement));
  }

  get(text: string, values: readonly unknown[]): Statement | undefined {
    for (let key = text, entry; (entry = this.#cache.get(key));) {
      const step = stepOf(entry.variants, values);
      if (step === '') return entry.statement;
      key += step;
    }
    return undefined;
  }

  /** Keeps the statement that these values have led to through `variants`. */
  set(
    text: string,
    values: readonly unknown[],
    all: readonly Variant[],
    statement: Statement,
  ): void {
    let key = text;
    let variants: Variant[] = [];
    for (const variant of all) {
      variants.push(variant);
      const step = stepOf(variants, values);
      if (step === '') continue;
      const known = this.#cache.get(key);
      if (!known || stepOf(known.variants, values) !== step) {
        this.#cache.set(key, { variants, statement: undefined });
      }
      key += step;
      variants = [];
    }
    statement.key = key;
    this.#cache.set(key, { variants, statement });
  }

  delete(statement: Statement): void {
    if (this.#cache.get(statement.key)?.statement === statement) this.#cache.delete(statement.key);
  }

  clear(): void {
    this.#cache.clear();
  }
}

/** No statement's text holds a NUL. */
function stepOf(variants: readonly Variant[], values: readonly unknown[]): string {
  for (let i = 0; i < variants.length; i++) {
    const step = variants[i]!(values);
    if (step !== '') return `\0${i}\0${step}`;
  }
  return '';
}
