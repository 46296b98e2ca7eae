import type { ServerFields } from '../errors.ts';
import { damaged } from '../wire/bytes.ts';
import type { Channel } from '../wire/channel.ts';
import { Exchange } from '../wire/exchange.ts';
import type { ColumnDescription } from '../wire/replies.ts';
import { STATEMENT, writeDescribe, writeParse } from '../wire/requests.ts';
import { undoGuarded, writeGuard, writeGuardEnd } from './guard.ts';
import type { StatementNames } from './names.ts';

/** A statement that the server has accepted. */
export interface Parsed {
  readonly name: string;
  /** The type of each marker. */
  readonly oids: readonly number[];
  readonly columns: readonly ColumnDescription[];
}

/** Errors that other types for the markers could cause or cure. */
const MAY_BE_TYPES = /^(?:0A|22|42(?!501|601|703|P01))/;

/** Has the server parse a statement, again and again if need be, in a transaction that survives it. */
export class Parser {
  /** Why the last try failed. */
  error: ServerFields | undefined;
  readonly #channel: Channel;
  readonly #names: StatementNames | undefined;
  readonly #guarded: boolean;
  readonly #made: string[] = [];

  /** Without `names`, nothing stays in the server. */
  constructor(channel: Channel, names: StatementNames | undefined, hasMarkers: boolean) {
    this.#channel = channel;
    this.#names = names;
    this.#guarded = hasMarkers && channel.inTransaction && !channel.aborted;
  }

  /** Gives nothing if the server refuses it for a reason that may lie in the markers' types. */
  async parse(text: string, types: readonly number[]): Promise<Parsed | undefined> {
    await this.recover();
    const name = this.#names?.next() ?? '';
    if (name) this.#made.push(name);
    const exchange = await this.#channel.attempt(new Exchange('sync', false), (out) => {
      if (this.#guarded) writeGuard(out);
      writeParse(out, name, text, types);
      writeDescribe(out, STATEMENT, name);
      if (this.#guarded) writeGuardEnd(out);
    });
    const { error, failure, parameters, columns = [] } = exchange;
    if (failure || (error && !MAY_BE_TYPES.test(error.code))) throw this.#channel.errorOf(exchange);
    this.error = error;
    if (error) return undefined;
    if (parameters) return { name, oids: parameters, columns };
    throw this.#channel.abandon(damaged('a statement has no description'));
  }

  /** Makes the transaction usable again, if the last try failed. */
  async recover(): Promise<void> {
    if (this.error && this.#guarded) await undoGuarded(this.#channel);
    this.error = undefined;
  }

  /** Frees all that was parsed, except `kept`. */
  finish(kept: string | undefined): void {
    for (const name of this.#made) if (name !== kept) this.#names?.free(name);
  }
}
