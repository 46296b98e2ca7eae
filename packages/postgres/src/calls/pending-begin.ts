import { command } from '../wire/ask.ts';
import type { Channel } from '../wire/channel.ts';
import type { Exchange } from '../wire/exchange.ts';
import { writeCommand } from '../wire/requests.ts';
import type { Writer } from '../wire/writer.ts';

/**
 * A BEGIN that waits to travel with the first statement. It stays pending until the server has
 * run it, so no later statement can slip out of the transaction and commit by itself.
 */
export class PendingBegin {
  text: string | undefined = undefined;
  readonly #channel: Channel;
  #completedBefore = 0;
  #written = '';

  constructor(channel: Channel) {
    this.#channel = channel;
  }

  /** Writes it at the start of a request, whose Sync it shares: if it fails, the rest is skipped. */
  write(out: Writer, exchange: Exchange): void {
    writeCommand(out, (this.#written = this.text!));
    exchange.skipCommand();
  }

  /** Takes note of the request that `write` began, once that is complete. */
  written({ completed }: Exchange): void {
    this.#completedBefore = completed;
  }

  answered({ completed }: Exchange): void {
    if (completed > this.#completedBefore) this.text = undefined;
  }

  /** Rolls back the transaction that `write` began, and has it pending again. */
  async undo(): Promise<void> {
    await command(this.#channel, 'rollback');
    this.text = this.#written;
  }

  /** Sends it by itself, if it is pending. */
  async send(): Promise<void> {
    if (this.text === undefined) return;
    await command(this.#channel, this.text);
    this.text = undefined;
  }
}
