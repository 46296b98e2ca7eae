/** Where a contender finds its databases. */
export interface Place {
  readonly postgresUrl: string;
  /** An empty folder of its own. */
  readonly dir: string;
}

/** One way to do a case's work, set up and ready. */
export interface Runner<Result = unknown> {
  /** Untimed, before each run. */
  reset?(): unknown;
  run(): Result | Promise<Result>;
  /** Untimed: the rows that the run read or stored, for the checksum. By default, its result. */
  rows?(result: Result): unknown;
}

/** A ratio to report: the time of `peer` divided by that of `ours`. */
export interface Comparison {
  readonly ours: string;
  readonly peer: string;
  readonly atLeast?: number | undefined;
  readonly atMost?: number;
}

/** A piece of work, and those who compete at it. */
export interface Case {
  readonly name: string;
  /** SQL that the PostgreSQL server runs first. */
  readonly postgresSetup?: string;
  readonly contenders: Readonly<Record<string, (place: Place) => Runner | Promise<Runner>>>;
  readonly comparisons: readonly Comparison[];
  /** `scaling` contenders do different amounts of work; `memory` ones also run once, cold. */
  readonly kind?: 'scaling' | 'memory';
  /** Its runs are short, and five times as many, so that a drift of the machine hits all alike. */
  readonly brief?: boolean;
  /** For a `memory` case, the most megabytes allowed. */
  readonly limits?: { readonly rss?: number; readonly heap?: number };
}

/** What one run took. Times are milliseconds, and sizes megabytes. */
export interface Sample {
  readonly time: number;
  readonly cpu: number;
  readonly checksum: string | null;
  /** The peak growth of resident memory, and the peak of the JavaScript heap. */
  readonly rss: number;
  readonly heap: number;
}

/** Compares each of `ours` with each peer, whose value is the ratio to reach, if there is one. */
export function against(
  ours: readonly string[],
  peers: Readonly<Record<string, number | undefined>>,
): Comparison[] {
  return ours.flatMap((name) =>
    Object.entries(peers).map(([peer, atLeast]) => ({ ours: name, peer, atLeast })),
  );
}

/** Does `count` lookups from `callers` loops, and gives the rows in the order of their keys. */
export async function lookUp(
  count: number,
  keys: number,
  callers: number,
  find: (key: number) => PromiseLike<unknown>,
): Promise<unknown[]> {
  const found = new Array<unknown>(count);
  let next = 0;
  const caller = async (): Promise<void> => {
    for (let i = next++; i < count; i = next++) found[i] = await find(keyAt(i, keys));
  };
  await Promise.all(Array.from({ length: callers }, caller));
  return found;
}

export function keyAt(index: number, keys: number): number {
  return ((index * 7919) % keys) + 1;
}
