import { createHash } from 'node:crypto';
import { Timestamp } from 'rowkit';

const STORED_TIMESTAMP = /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d$/;
const NUMERIC = /^-?\d+(\.\d+)?$/;

/** One spelling for a value, whichever JavaScript type a driver chose for it. */
function canonical(value: unknown): string {
  if (typeof value === 'string') {
    if (STORED_TIMESTAMP.test(value)) return String(Date.parse(`${value}Z`));
    return NUMERIC.test(value) ? canonical(Number(value)) : value;
  }
  if (value instanceof Timestamp) return String(value.epochMilliseconds);
  if (value instanceof Date) return String(value.getTime());
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (typeof value !== 'object' || value === null) return String(value);
  const fields = Object.entries(value).map(([name, item]) => `${name}:${canonical(item)}`);
  return `{${fields.sort().join()}}`;
}

/** A digest of every name and value in `rows`; null if they are no rows. */
export function checksum(rows: unknown): string | null {
  if (!Array.isArray(rows)) return null;
  const hash = createHash('sha1');
  for (const row of rows) hash.update(canonical(row));
  return `${rows.length}:${hash.digest('hex').slice(0, 12)}`;
}
