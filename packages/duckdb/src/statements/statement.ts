import type { PreparedStatement } from '@duckdb/node-bindings';
import { encodeValues, markerMismatch, type DataType, type Query } from '@rowkit/core/driver';
import { describeType } from '../duck-type.ts';
import { duckdb } from '../native.ts';
import { binderFor, bindInferred, type Binder } from '../write/binder.ts';
import { comparedMarkers } from './query-traits.ts';

const T = duckdb.Type;
const UNKNOWN = [T.INVALID, T.ANY, T.SQLNULL, T.STRING_LITERAL, T.INTEGER_LITERAL];

/** Keeps the digits of each value, so that 9.999 can be compared with a DECIMAL(4,2). */
const ANY_DECIMAL: DataType = { kind: 'decimal', name: 'DECIMAL' };

function binderAt(handle: PreparedStatement, marker: number, compared: () => Set<number>): Binder {
  if (UNKNOWN.includes(duckdb.param_type(handle, marker))) return bindInferred;
  const type = describeType(duckdb.param_logical_type(handle, marker));
  if (type.kind === 'decimal' && compared().has(marker)) return binderFor(ANY_DECIMAL);
  // A type such as ANY[] is only partly known.
  return /\b(UNKNOWN|NULL)\b/.test(type.name) ? bindInferred : binderFor(type);
}

/** A native prepared statement, and how each of its markers is bound. */
export class Statement {
  readonly handle: PreparedStatement;
  /** Whether a statement cache owns it. If not, it is freed after one use. */
  cached = false;
  readonly #binders: Binder[] = [];

  /** The markers' types are read at once: after a run DuckDB reports those of the last values. */
  constructor(handle: PreparedStatement, query: Query) {
    this.handle = handle;
    let found: Set<number> | undefined;
    const compared = (): Set<number> => (found ??= comparedMarkers(query));
    for (let marker = 1, count = duckdb.nparams(handle); marker <= count; marker++) {
      this.#binders.push(binderAt(handle, marker, compared));
    }
  }

  bind(query: Query, values: readonly unknown[]): void {
    const { handle } = this;
    const binders = this.#binders;
    if (binders.length !== values.length) {
      const extra = binders.length > values.length;
      throw markerMismatch(query, extra ? this.#nameOf(values.length + 1) : undefined);
    }
    encodeValues(query, values, (value, index) => binders[index]!(handle, index + 1, value));
  }

  /** Ends one use, and lets go of its values. */
  release(): void {
    if (this.cached) duckdb.clear_bindings(this.handle);
    else this.free();
  }

  free(): void {
    duckdb.destroy_prepare_sync(this.handle);
  }

  #nameOf(marker: number): string | undefined {
    try {
      return `$${duckdb.parameter_name(this.handle, marker)}`;
    } catch {
      return undefined;
    }
  }
}
