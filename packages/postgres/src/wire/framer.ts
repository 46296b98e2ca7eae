import { damaged, int32At } from './bytes.ts';
import { kept } from './read-buffer.ts';
import { MAX_BODY } from './replies.ts';

/** A byte for the type, and four for the length. */
const HEADER = 5;

/** Gets each message's body as a range of memory, which it must not keep but through `kept`. */
export interface MessageSink {
  receive(type: number, bytes: Buffer, start: number, end: number): void;
}

/** Cuts a stream of bytes into messages. It allocates only for bytes that have arrived. */
export class Framer {
  readonly #sink: MessageSink;
  /** The start of a message whose end has not come yet. */
  #parts: Buffer[] = [];
  #gathered = 0;
  /** The size of that message, or of a header while that is incomplete. */
  #wanted = 0;

  constructor(sink: MessageSink) {
    this.#sink = sink;
  }

  push(chunk: Buffer): void {
    let at = this.#gathered > 0 ? this.#complete(chunk) : 0;
    const { length } = chunk;
    while (at < length) {
      const size = length - at < HEADER ? HEADER : sizeAt(chunk, at);
      if (size > length - at) return this.#keep(kept(chunk, at, length), size);
      this.#sink.receive(chunk[at]!, chunk, at + HEADER, at + size);
      at += size;
    }
  }

  #keep(part: Buffer, wanted: number): void {
    this.#parts = [part];
    this.#gathered = part.length;
    this.#wanted = wanted;
  }

  /** Adds to the unfinished message, and tells how much of `chunk` that took. */
  #complete(chunk: Buffer): number {
    let used = 0;
    for (;;) {
      const part = kept(chunk, used, Math.min(chunk.length, used + this.#wanted - this.#gathered));
      used += part.length;
      this.#parts.push(part);
      this.#gathered += part.length;
      if (this.#gathered < this.#wanted) return used;
      const message = Buffer.concat(this.#parts, this.#wanted);
      const size = sizeAt(message, 0);
      if (size > message.length) {
        this.#keep(message, size);
        continue;
      }
      this.#parts = [];
      this.#gathered = 0;
      this.#sink.receive(message[0]!, message, HEADER, size);
      return used;
    }
  }
}

function sizeAt(bytes: Buffer, at: number): number {
  const body = int32At(bytes, at + 1) - 4;
  if (body >= 0 && body <= MAX_BODY[bytes[at]!]!) return HEADER + body;
  throw damaged('a message has an unknown type or an impossible length');
}
