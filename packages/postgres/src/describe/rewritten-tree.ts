import type { ServerFields } from '../errors.ts';
import { command } from '../wire/ask.ts';
import type { Channel } from '../wire/channel.ts';
import { Exchange } from '../wire/exchange.ts';
import { writeCommand, writeParse } from '../wire/requests.ts';

const SAVEPOINT = 'savepoint rowkit_describe';
const UNDO = ['rollback to rowkit_describe', 'release rowkit_describe'];

/** Any role may ask for the tree. It also goes to the server's log, unless the role may stop that. */
const PRINT_TREES = `select
  pg_catalog.set_config('debug_print_rewritten', 'on', true),
  pg_catalog.set_config('debug_pretty_print', 'off', true),
  pg_catalog.set_config('client_min_messages', 'log', true),
  case when pg_catalog.has_parameter_privilege('log_min_messages', 'set')
    then pg_catalog.set_config('log_min_messages', 'fatal', true) end`;

/** No right, no such function or setting, not supported: a server that will not print its trees. */
const REFUSED = new Set(['42501', '42883', '42704', '0A000']);

/**
 * The text of the server's own tree for a statement, with its names resolved and its views and
 * rules expanded. The statement is only parsed, so this needs no right to its tables.
 */
export async function rewrittenTree(
  channel: Channel,
  text: string,
  markerTypes: readonly number[],
): Promise<string | undefined> {
  // Outside a transaction, the settings last until the end of this one request.
  const [before, after] = channel.inTransaction ? [[SAVEPOINT], UNDO] : [[], []];
  const exchange = new Exchange('sync', false);
  let tree: string | undefined;
  exchange.onNotice = ({ detail }: ServerFields) => {
    if (exchange.completed > before.length && detail?.startsWith('({QUERY')) tree ??= detail;
  };
  await channel.attempt(exchange, (out) => {
    for (const step of [...before, PRINT_TREES]) writeCommand(out, step);
    writeParse(out, '', text, markerTypes);
    for (const step of after) writeCommand(out, step);
  });
  if (!exchange.failed) return tree;
  if (exchange.failure || !REFUSED.has(exchange.error!.code)) throw channel.errorOf(exchange);
  if (after.length > 0) await command(channel, after.join(';'));
  return undefined;
}
