import { tracingChannel, type TracingChannel } from 'node:diagnostics_channel';

/** The context of a traced operation. It never holds a parameter or a result. */
export interface TraceContext {
  readonly engine: string;
  /** The statement, for `rowkit:query`. A load has `table` instead. */
  readonly sql?: string | undefined;
  readonly table?: string | undefined;
  /** The statement's verb in capitals, or `BATCH` or `LOAD`. */
  readonly command?: string | undefined;
  /** The rows returned and the rows changed, once the engine has answered. */
  count?: number;
  changed?: number;
}

type Channel = TracingChannel<unknown, TraceContext> & { readonly hasSubscribers: boolean };

export const queryChannel = tracingChannel('rowkit:query') as Channel;
export const acquireChannel = tracingChannel('rowkit:acquire') as Channel;
export const transactionChannel = tracingChannel('rowkit:transaction') as Channel;

/** Runs `work` under a channel, and keeps its result from the subscribers. */
export async function traced<T>(
  channel: Channel,
  context: TraceContext,
  work: () => T | Promise<T>,
): Promise<T> {
  let result: T | undefined;
  const run = async (): Promise<void> => void (result = await work());
  await (channel.hasSubscribers ? channel.tracePromise(run, context) : run());
  return result as T;
}

/** Starts the trace of an operation that is no single promise, and returns what ends it. */
export function startTrace(channel: Channel, context: TraceContext): (error?: unknown) => void {
  let end: (error?: unknown) => void = () => undefined;
  if (!channel.hasSubscribers) return end;
  const ended = new Promise<void>((resolve, reject) => {
    end = (error) => (error === undefined ? resolve() : reject(error as Error));
  });
  traced(channel, context, () => ended).catch(() => undefined);
  return end;
}
