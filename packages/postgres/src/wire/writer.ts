import { DbError } from '@rowkit/core';

const SLAB_BYTES = 64 * 1024;
/** The server drops the connection on a message of 1 GiB. */
const MAX_MESSAGE_BYTES = 2 ** 30 - 1024;
/** Up to here a loop in JavaScript beats the call into native code. */
const SHORT_TEXT = 40;

/**
 * Gathers bytes to send. What `take` returns is never written again, since a socket may keep it.
 * Positions count from the last `take`.
 */
export class Writer {
  #bytes = Buffer.allocUnsafeSlow(SLAB_BYTES);
  #view = new DataView(this.#bytes.buffer);
  #start = 0;
  #at = 0;

  get length(): number {
    return this.#at - this.#start;
  }

  /** Forgets all that was written after `position`. */
  rewind(position: number): void {
    this.#at = this.#start + position;
  }

  take(): Buffer {
    const taken = this.#bytes.subarray(this.#start, this.#at);
    this.#start = this.#at;
    if (this.#bytes.length > 16 * SLAB_BYTES) this.#move(SLAB_BYTES);
    return taken;
  }

  byte(value: number): void {
    const at = this.#claim(1);
    this.#bytes[at] = value;
  }

  int16(value: number): void {
    const at = this.#claim(2);
    this.#view.setInt16(at, value);
  }

  int32(value: number): void {
    const at = this.#claim(4);
    this.#view.setInt32(at, value);
  }

  /** A number must be a safe integer. */
  int64(value: number | bigint): void {
    const at = this.#claim(8);
    if (typeof value === 'bigint') return this.#view.setBigInt64(at, value);
    this.#view.setInt32(at, Math.floor(value / 2 ** 32));
    this.#view.setInt32(at + 4, value | 0);
  }

  float32(value: number): void {
    const at = this.#claim(4);
    this.#view.setFloat32(at, value);
  }

  float64(value: number): void {
    const at = this.#claim(8);
    this.#view.setFloat64(at, value);
  }

  bytes(value: Uint8Array): void {
    const at = this.#claim(value.length);
    this.#bytes.set(value, at);
  }

  /** UTF-8, with nothing to mark its end. */
  text(value: string): void {
    const { length } = value;
    const at = this.#claim(length < SLAB_BYTES / 16 ? length * 3 : Buffer.byteLength(value));
    const bytes = this.#bytes;
    if (length <= SHORT_TEXT) {
      let index = 0;
      for (let code; index < length && (code = value.charCodeAt(index)) < 0x80; index++) {
        bytes[at + index] = code;
      }
      this.#at = at + index;
      if (index === length) return;
    }
    this.#at = at + bytes.write(value, at);
  }

  cString(value: string): void {
    this.text(value);
    this.byte(0);
  }

  setInt16(position: number, value: number): void {
    this.#view.setInt16(this.#start + position, value);
  }

  /** Leaves room for a length, and gives the position to pass to `endValue`. */
  beginValue(): number {
    return this.#claim(4) - this.#start;
  }

  endValue(position: number): void {
    this.#view.setInt32(this.#start + position, this.length - position - 4);
  }

  /** Starts a message, and gives the position to pass to `endMessage`. */
  beginMessage(type: number): number {
    this.byte(type);
    return this.beginValue();
  }

  endMessage(position: number): void {
    const size = this.length - position;
    if (size > MAX_MESSAGE_BYTES) throw tooLarge();
    this.#view.setInt32(this.#start + position, size);
  }

  #claim(size: number): number {
    if (this.#at + size > this.#bytes.length) this.#grow(size);
    const at = this.#at;
    this.#at = at + size;
    return at;
  }

  #grow(size: number): void {
    const needed = this.length + size;
    if (needed > MAX_MESSAGE_BYTES + 16 * SLAB_BYTES) throw tooLarge();
    this.#move(Math.max(needed + SLAB_BYTES, this.length * 2));
  }

  #move(capacity: number): void {
    const bytes = Buffer.allocUnsafeSlow(capacity);
    this.#at = this.#bytes.copy(bytes, 0, this.#start, this.#at);
    this.#start = 0;
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer);
  }
}

function tooLarge(): DbError {
  return new DbError('limit', 'PostgreSQL takes less than 1 GiB in one statement or row');
}
