import type { ServerFields } from '../errors.ts';
import { damaged } from '../wire/bytes.ts';
import type { Channel } from '../wire/channel.ts';
import { Exchange } from '../wire/exchange.ts';
import type { ColumnDescription } from '../wire/replies.ts';
import { STATEMENT, writeDescribe, writeParse } from '../wire/requests.ts';
import { undoGuarded, writeGuard } from './guard.ts';

/** Text for the server to parse. A type of 0 is left to it. */
export interface Question {
  readonly text: string;
  readonly oids: readonly number[];
  /** Only a statement with a name stays in the server. */
  readonly name?: string;
}

/** The server's description of a statement, or its reason for refusing it. */
export type Answer =
  | { readonly error: ServerFields }
  | {
      readonly error?: undefined;
      readonly oids: readonly number[];
      readonly columns: readonly ColumnDescription[];
    };

/** The classes of errors that are about the statement, and not about the session or the server. */
export const ABOUT_STATEMENT = /^(?:0A|22|26|3F|42|XX)/;

/** Has the server parse statements, all in one flight. A transaction survives their refusal. */
export async function parseAll(
  channel: Channel,
  questions: readonly Question[],
): Promise<Answer[]> {
  const guarded = channel.inTransaction && !channel.aborted;
  const exchanges: Promise<Exchange>[] = [];
  const undone: Promise<void>[] = [];
  channel.together(() => {
    for (const { text, oids, name = '' } of questions) {
      const exchange = new Exchange('sync', false);
      const reply = channel.attempt(exchange, (out) => {
        if (guarded) writeGuard(out, exchange);
        writeParse(out, name, text, oids);
        writeDescribe(out, STATEMENT, name);
      });
      exchanges.push(reply);
      if (guarded) undone.push(undoGuarded(channel));
    }
  });
  await Promise.allSettled([...exchanges, ...undone]);
  const answers = (await Promise.all(exchanges)).map((exchange): Answer => {
    const { error, failure, parameters, columns = [] } = exchange;
    if (failure || (error && !ABOUT_STATEMENT.test(error.code))) throw channel.errorOf(exchange);
    if (error) return { error };
    if (parameters) return { oids: parameters, columns };
    throw channel.abandon(damaged('a statement has no description'));
  });
  await Promise.all(undone);
  return answers;
}
