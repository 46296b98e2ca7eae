import type { PoolStats } from '../api/handles.ts';
import type { ErrorKind } from '../errors.ts';

/** Upper bounds, in milliseconds. */
const BUCKETS = [
  0.1,
  0.5,
  1,
  2.5,
  5,
  10,
  25,
  50,
  100,
  250,
  500,
  1000,
  2500,
  5000,
  10_000,
  Infinity,
];

type Sample = readonly [suffix: string, label: string, value: number];

class Histogram {
  count = 0;
  #sum = 0;
  readonly #counts = new Float64Array(BUCKETS.length);

  observe(milliseconds: number): void {
    let bucket = 0;
    while (milliseconds > BUCKETS[bucket]!) bucket++;
    this.#counts[bucket]!++;
    this.#sum += milliseconds;
    this.count++;
  }

  samples(): Sample[] {
    let below = 0;
    const buckets = BUCKETS.map((bound, index): Sample => {
      const label = `le="${bound === Infinity ? '+Inf' : bound / 1000}"`;
      return ['_bucket', label, (below += this.#counts[index]!)];
    });
    return [...buckets, ['_sum', '', this.#sum / 1000], ['_count', '', this.count]];
  }
}

/** What one pool counts. */
export class Metrics {
  readonly queries = new Histogram();
  readonly waits = new Histogram();
  empty = 0;
  dirty = 0;
  readonly #errors = new Map<ErrorKind, number>();

  countError(kind: ErrorKind): void {
    this.#errors.set(kind, (this.#errors.get(kind) ?? 0) + 1);
  }

  /** Prometheus text format. */
  render(engine: string, { size, idle, inUse, waiting }: PoolStats): string {
    const family = (name: string, type: string, help: string, data: number | Sample[]): string => {
      const samples: Sample[] = typeof data === 'number' ? [['', '', data]] : data;
      const lines = samples.map(([suffix, label, value]) => {
        return `rowkit_${name}${suffix}{engine="${engine}"${label && `,${label}`}} ${value}\n`;
      });
      return `# HELP rowkit_${name} ${help}\n# TYPE rowkit_${name} ${type}\n${lines.join('')}`;
    };
    const errors = [...this.#errors].map(([kind, count]): Sample => ['', `kind="${kind}"`, count]);
    const { queries, waits, empty, dirty } = this;
    return [
      family('queries_total', 'counter', 'Calls that have ended.', queries.count),
      family('errors_total', 'counter', 'Calls that failed, by kind.', errors),
      family('query_duration_seconds', 'histogram', 'Time of a call.', queries.samples()),
      family('pool_empty_total', 'counter', 'Times that no connection was idle.', empty),
      family('pool_dirty_total', 'counter', 'Connections released inside a transaction.', dirty),
      family('pool_wait_seconds', 'histogram', 'Time spent waiting.', waits.samples()),
      family('pool_size', 'gauge', 'Open connections.', size),
      family('pool_idle', 'gauge', 'Idle connections.', idle),
      family('pool_in_use', 'gauge', 'Connections in use.', inUse),
      family('pool_waiting', 'gauge', 'Callers waiting for a connection.', waiting),
    ].join('');
  }
}
