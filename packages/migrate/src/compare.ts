import type { MigratorOptions } from './api.ts';
import type { Entry } from './history.ts';
import { byVersion, type MigrationState, type MigrationStatus } from './migration.ts';
import { checksumOf } from './source/script.ts';
import type { Step } from './source/steps.ts';

/** One version, as the source and the history have it. */
export interface Standing extends MigrationStatus {
  readonly step: Step | undefined;
  readonly entry: Entry | undefined;
  /** Whether its SQL, and not only its name, makes it `changed`. */
  readonly edited: boolean;
}

/** Sets the source against the history, in order of version. */
export function compare(
  steps: readonly Step[],
  entries: readonly Entry[],
  { checkHash = true, checkName = true }: MigratorOptions,
): Standing[] {
  const stepOf = new Map(steps.map((step) => [step.version, step]));
  const entryOf = new Map(entries.map((entry) => [entry.version, entry]));
  const all = [...steps, ...entries.filter(({ version }) => !stepOf.has(version))];

  return all.sort(byVersion).map(({ version, name }) => {
    const step = stepOf.get(version);
    const entry = entryOf.get(version);
    const edited = checkHash && !!step && !!entry && !hasChecksum(step, entry.checksum);
    let state: MigrationState = 'applied';
    if (!entry) state = 'pending';
    else if (entry.state !== 'applied') state = 'dirty';
    else if (!step) state = 'unknown';
    else if (edited || (checkName && name !== entry.name)) state = 'changed';
    return { version, name, state, step, entry, edited };
  });
}

function hasChecksum(step: Step, checksum: string): boolean {
  return checksum === step.checksum || checksum === checksumOf(step.whole);
}
