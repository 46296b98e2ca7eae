// pgvector's types. One is read as its text, `[1,2,3]`, and written from that or from numbers.

import type { Cell } from '@rowkit/core/driver';
import type { Writer } from '../wire/writer.ts';
import { refuse, textCodec, type Codec } from './codec.ts';
import { float4 } from './numbers.ts';

const MAX_DIMENSIONS = 16_000;

function check(cell: Cell): void {
  if (!Array.isArray(cell)) return;
  if (cell.length === 0 || cell.length > MAX_DIMENSIONS) {
    refuse(`a vector has 1 to ${MAX_DIMENSIONS} dimensions`);
  }
  if (!cell.every(Number.isFinite)) refuse('a vector holds only finite numbers');
}

function write(out: Writer, cell: Cell): boolean {
  if (!Array.isArray(cell)) return false;
  out.int16(cell.length);
  out.int16(0);
  for (const item of cell) out.float32(item as number);
  return true;
}

/** The codec for `vector` or `halfvec`. The server itself rounds to the latter's 16 bits. */
export function vectorCodec(oid: number, name: string): Codec {
  const limits: Codec['limits'] = (dimensions) => ({
    check(cell) {
      if (dimensions >= 0 && Array.isArray(cell) && cell.length !== dimensions) {
        refuse(`${name}(${dimensions}) cannot hold ${cell.length} numbers`);
      }
    },
  });
  const parts = name === 'vector' ? { write, limits } : { limits };
  return {
    ...textCodec(oid, { kind: 'other', name, element: float4.type }, parts),
    text: (cell) =>
      Array.isArray(cell) ? `[${cell.map(float4.text).join(',')}]` : (cell as string),
    check,
  };
}
