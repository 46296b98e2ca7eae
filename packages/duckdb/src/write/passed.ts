import type { Value } from '@duckdb/node-bindings';
import { DbError } from '@rowkit/core';
import { widened, type DataType } from '@rowkit/core/driver';
import { isDuckType } from '../duck-type.ts';
import { duckdb } from '../native.ts';
import { binderFor, type Binder } from './binder.ts';
import { cast } from './cast.ts';
import { duckEncoder } from './encoder.ts';
import { orElse } from './untyped.ts';
import { nativeValues } from './values.ts';

/** How a value is bound that is only passed on to a column, as from a list of VALUES. */
export interface Passed {
  readonly bind: Binder;
  /** Whether a string can be bound as the column's type, and so stand beside other values of it. */
  readonly parses: (text: unknown) => boolean;
}

/** A value gets the column's `type` if it fits, and is otherwise left to `own`. */
export function passedTo(type: DataType, own: Binder): Passed {
  const bind = orElse(binderFor(type), own);
  if (!isDuckType(type) || ['text', 'json', 'enum'].includes(type.kind)) {
    return { bind, parses: () => true };
  }
  const encode = duckEncoder(type, false);
  const parsed = (text: unknown): Value | undefined => {
    try {
      // Text that does not fit, such as 1.5 for an integer, is left to SQL's cast as a wider value.
      const wide = widened(type, text);
      if (wide) return nativeValues(wide.type, [wide.cell]).values[0];
      const cell = encode(text);
      // Only a session can read text in its time zone.
      if (typeof cell === 'string' && type.name.includes('TIME ZONE')) return undefined;
      return cast(nativeValues(type, [cell]).values[0]!, type.logical);
    } catch (error) {
      if (error instanceof DbError) return undefined;
      throw error;
    }
  };
  return {
    parses: (text) => parsed(text) !== undefined,
    bind(statement, marker, value) {
      const native = typeof value === 'string' && parsed(value);
      if (native) duckdb.bind_value(statement, marker, native);
      else bind(statement, marker, value);
    },
  };
}
