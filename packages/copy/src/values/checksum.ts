import { Timestamp } from '@rowkit/core';
import type { ColumnType } from '../schema/column-type.ts';
import { plainDecimal } from './decimal.ts';
import { canonicalJson } from './json.ts';

type Hash = (value: unknown) => number;

const NULL = 0x6e756c6c;
const float = new Float64Array(1);
const words = new Int32Array(float.buffer);

function mix(hash: number, word: number): number {
  const mixed = Math.imul(hash ^ word, 0x85ebca6b);
  return (Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35) + 0x27d4eb2f) | 0;
}

function ofText(text: string): number {
  let hash = mix(1, text.length);
  for (let at = 0; at < text.length; at++) hash = mix(hash, text.charCodeAt(at));
  return hash;
}

function ofNumber(value: number): number {
  // NaN has many patterns of bits.
  if (Number.isNaN(value)) return 2;
  float[0] = value;
  return mix(mix(3, words[0]!), words[1]!);
}

function ofScalar(value: unknown): number {
  if (typeof value === 'string') return ofText(value);
  if (typeof value === 'number') return ofNumber(value);
  if (typeof value === 'boolean') return value ? 4 : 5;
  if (typeof value === 'bigint' && Number.isSafeInteger(Number(value))) {
    return ofNumber(Number(value));
  }
  if (value instanceof Uint8Array) return value.reduce(mix, mix(6, value.length));
  if (value instanceof Timestamp && Number.isFinite(value.epochMilliseconds)) {
    return mix(ofNumber(value.epochMilliseconds), Number(value.epochNanoseconds % 1_000_000n));
  }
  return mix(7, ofText(String(value)));
}

/** Values that are equal as `type` have one hash, however an engine spells them. */
function hashOf(type: ColumnType): Hash {
  const inner = (part: ColumnType): Hash => {
    const hash = hashOf(part);
    return (value) => (value === null ? NULL : hash(value));
  };
  if (type.kind === 'decimal') return (value) => ofText(plainDecimal(value as string));
  if (type.kind === 'json' && type.binary) return (value) => ofText(canonicalJson(value as string));
  if (type.kind === 'text' && type.padded) {
    return (value) => ofText((value as string).replace(/(?<! ) +$/, ''));
  }
  if (type.kind === 'array') {
    const element = inner(type.element);
    return (value) => (value as unknown[]).map(element).reduce(mix, 8);
  }
  if (type.kind === 'map') {
    const [key, item] = [inner(type.key), inner(type.value)];
    return (value) =>
      [...(value as Map<unknown, unknown>)]
        .map(([k, v]) => mix(key(k), mix(9, item(v))))
        .reduce(mix, 9);
  }
  if (type.kind !== 'record') return ofScalar;
  const fields = type.fields.map(({ name, type }) => ({ name, hash: inner(type) }));
  return (value) =>
    fields.map(({ name, hash }) => hash((value as Record<string, unknown>)[name])).reduce(mix, 10);
}

/** The count of a table's rows, and sums of their hashes, which do not depend on their order. */
export class Checksum {
  count = 0;
  readonly #hashes: readonly Hash[];
  /** A sum for each column, and then one of whole rows, which shows values that changed places. */
  readonly #sums: Int32Array;

  constructor(types: readonly ColumnType[]) {
    this.#hashes = types.map(hashOf);
    this.#sums = new Int32Array(types.length + 1);
  }

  add(rows: readonly (readonly unknown[])[]): void {
    const hashes = this.#hashes;
    const sums = this.#sums;
    for (const row of rows) {
      let whole = 0;
      for (let column = 0; column < hashes.length; column++) {
        const value = row[column];
        const hash = value === null ? NULL : hashes[column]!(value);
        sums[column]! += hash;
        whole = mix(whole, hash);
      }
      sums[hashes.length]! += whole;
    }
    this.count += rows.length;
  }

  /** The first column that differs; the number of columns if only rows do; -1 if nothing does. */
  difference(other: Checksum): number {
    return this.#sums.findIndex((sum, index) => sum !== other.#sums[index]);
  }
}
