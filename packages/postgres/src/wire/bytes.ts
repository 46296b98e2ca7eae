// Reads from a reply. Callers have checked the bounds, so these skip the checks of Buffer's own.

import { textAt } from './text.ts';

export function int16At(bytes: Buffer, at: number): number {
  return ((bytes[at]! << 24) >> 16) | bytes[at + 1]!;
}

export function uint16At(bytes: Buffer, at: number): number {
  return (bytes[at]! << 8) | bytes[at + 1]!;
}

export function int32At(bytes: Buffer, at: number): number {
  return (bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!;
}

export function uint32At(bytes: Buffer, at: number): number {
  return int32At(bytes, at) >>> 0;
}

/** The error for bytes that no server would send. The connection does not survive it. */
export function damaged(what: string): Error {
  return new Error(`the server's reply is damaged: ${what}`);
}

/** Reads the parts of a message or a value in turn, and never past its end. */
export class Reader {
  readonly bytes: Buffer;
  at: number;
  readonly #end: number;

  constructor(bytes: Buffer, start: number, end: number) {
    this.bytes = bytes;
    this.at = start;
    this.#end = end;
  }

  get left(): number {
    return this.#end - this.at;
  }

  /** Passes over `size` bytes, and gives their start. */
  skip(size: number): number {
    if (size < 0 || size > this.left) throw damaged('a length is out of bounds');
    return (this.at += size) - size;
  }

  byte(): number {
    return this.bytes[this.skip(1)]!;
  }

  uint16(): number {
    return uint16At(this.bytes, this.skip(2));
  }

  int32(): number {
    return int32At(this.bytes, this.skip(4));
  }

  uint32(): number {
    return this.int32() >>> 0;
  }

  cString(): string {
    const start = this.skip(this.bytes.indexOf(0, this.at) + 1 - this.at);
    return textAt(this.bytes, start, this.at - 1);
  }

  /** Checks that all was read. */
  finish(): void {
    if (this.left !== 0) throw damaged('bytes are left over');
  }
}
