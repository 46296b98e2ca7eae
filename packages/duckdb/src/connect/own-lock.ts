import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

function lockThrough(descriptor: string, path: string): string | undefined {
  try {
    if (readlinkSync(`/proc/self/fd/${descriptor}`) !== path) return undefined;
    return /^lock:.* (READ|WRITE) /m.exec(
      readFileSync(`/proc/self/fdinfo/${descriptor}`, 'utf8'),
    )?.[1];
  } catch {
    // It was closed meanwhile.
    return undefined;
  }
}

/**
 * Whether this very process has a lock on the file that rules out opening it: a worker thread's,
 * an ATTACH's, or that of DuckDB used directly. File locks keep only processes apart, so DuckDB
 * would open it again and corrupt it. Only Linux can tell.
 */
export function isLockedHere(path: string, readOnly: boolean): boolean {
  try {
    return readdirSync('/proc/self/fd').some((descriptor) => {
      const lock = lockThrough(descriptor, path);
      return lock === 'WRITE' || (lock === 'READ' && !readOnly);
    });
  } catch {
    return false;
  }
}
