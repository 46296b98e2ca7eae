import type { Cell } from '@rowkit/core/driver';
import type { Decoder, Lookups } from '../codecs/codec.ts';
import { damaged, int32At } from '../wire/bytes.ts';

/** Decodes a row's values, which start at `at`, into `cells` from `offset`. It gives their end. */
export type RowDecoder = (
  bytes: Buffer,
  at: number,
  end: number,
  cells: Cell[],
  offset: number,
  lookups: Lookups,
) => number;

/** V8 does not optimize a function with many more steps than this. */
const MAX_UNROLLED = 200;
const unrolled = new WeakMap<readonly Decoder[], RowDecoder | undefined>();

function tooLong(): never {
  throw damaged('a value is longer than its row');
}

/** What a {@link RowDecoder} does, as a plain loop. */
export function decodeRow(
  decoders: readonly Decoder[],
  bytes: Buffer,
  at: number,
  end: number,
  cells: Cell[],
  offset: number,
  lookups: Lookups,
): number {
  for (let column = 0; column < decoders.length; column++) {
    const size = int32At(bytes, at);
    at += 4;
    if (size === -1) cells[offset + column] = null;
    else if (size < 0 || size > end - at) tooLong();
    else cells[offset + column] = decoders[column]!(bytes, at, (at += size), lookups);
  }
  return at;
}

/**
 * That loop unrolled, so that each column's call has one target, which V8 can inline. Only numbers
 * enter the code. There is none where code generation is forbidden.
 */
export function unrolledDecoder(decoders: readonly Decoder[]): RowDecoder | undefined {
  if (unrolled.has(decoders) || decoders.length > MAX_UNROLLED) return unrolled.get(decoders);
  const steps = decoders.map(
    (_, column) => `
      size = (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
      at += 4;
      if (size === -1) cells[offset + ${column}] = null;
      else if (size < 0 || size > end - at) tooLong();
      else cells[offset + ${column}] = read${column}(bytes, at, (at += size), lookups);`,
  );
  const source = `const [${decoders.map((_, column) => `read${column}`).join()}] = decoders;
    return (bytes, at, end, cells, offset, lookups) => { let size; ${steps.join('')} return at; };`;
  let decoder: RowDecoder | undefined;
  try {
    decoder = new Function('decoders', 'tooLong', source)(decoders, tooLong) as RowDecoder;
  } catch (error) {
    if (!(error instanceof EvalError)) throw error;
  }
  unrolled.set(decoders, decoder);
  return decoder;
}
