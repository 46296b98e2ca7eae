import { Readable } from 'node:stream';
import type { RowStream } from '@rowkit/core';

/** The chunks of a `COPY … TO STDOUT`, which core fetches as it does a stream's rows. */
export class CopyReadable extends Readable {
  readonly #chunks: RowStream;

  constructor(chunks: RowStream) {
    super();
    this.#chunks = chunks;
  }

  override _read(): void {
    this.#chunks.next().then(
      (row) => this.push(row && row.value(0)),
      (error: unknown) => this.destroy(error as Error),
    );
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#chunks.close().then(
      () => done(error),
      (failure: unknown) => done(error ?? (failure as Error)),
    );
  }

  /** Node's own does not wait, so the connection would still be busy after a `break`. */
  override async *[Symbol.asyncIterator](): AsyncGenerator<Buffer, undefined> {
    try {
      yield* this.iterator();
    } finally {
      await this.#chunks.close();
    }
  }
}
