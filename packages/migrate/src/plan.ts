import type { Standing } from './compare.ts';
import { MigrationError, type MigrationErrorReason } from './errors.ts';
import { labelOf, type Direction } from './migration.ts';
import type { Script } from './source/script.ts';
import type { Step } from './source/steps.ts';

/** One script to run. */
export interface Task {
  readonly step: Step;
  readonly direction: Direction;
  readonly script: Script;
}

/** All that `up` has to do. Throws if the source and the history disagree. */
export function planUp(standings: readonly Standing[], allowOutOfOrder: boolean): Task[] {
  checkHistory(standings);
  const newest = standings.findLast(({ state }) => state === 'applied');
  const first = standings.find(({ state }) => state === 'pending');
  if (!allowOutOfOrder && first && newest && first.version < newest.version) {
    const fault = `is pending, but the later ${labelOf(newest)} is applied; give it a higher number, or allow out-of-order migrations`;
    refuse('out-of-order', first, fault);
  }
  return standings.flatMap(({ state, step }) =>
    state === 'pending' && step ? taskOf(step, 'up', step.up) : [],
  );
}

/** What undoes the last `count` migrations. Throws unless all of them can be undone. */
export function planDown(standings: readonly Standing[], count: number): Task[] {
  checkHistory(standings);
  const applied = standings.filter(({ state }) => state === 'applied').reverse();
  return applied.slice(0, count).map((standing) => {
    const { step } = standing;
    if (!step?.down) refuse('no-down', standing, 'has no down, so nothing was undone');
    return taskOf(step, 'down', step.down);
  });
}

/** What `baseline` has to record. */
export function planBaseline(standings: readonly Standing[], last: bigint): Step[] {
  checkHistory(standings);
  if (!standings.some(({ version }) => version === last)) {
    throw new MigrationError('unknown', `no migration has the version ${last}`, { version: last });
  }
  return standings.flatMap(({ version, state, step }) =>
    state === 'pending' && step && version <= last ? step : [],
  );
}

function taskOf(step: Step, direction: Direction, script: Script): Task {
  if (script.fault) throw script.fault;
  return { step, direction, script };
}

/** Throws if a migration is dirty, unknown or changed. */
export function checkHistory(standings: readonly Standing[]): void {
  const dirty = standings.find(({ state }) => state === 'dirty');
  if (dirty) {
    const verb = dirty.entry?.state === 'reverting' ? 'undone' : 'applied';
    const fault = `is dirty: it was being ${verb} outside a transaction and has not finished; see what it left in the database, then run repair`;
    refuse('dirty', dirty, fault);
  }
  for (const standing of standings) {
    const { state, edited, entry } = standing;
    if (state === 'unknown') {
      refuse('unknown', standing, 'is applied, but is not among the migrations given');
    }
    if (state !== 'changed') continue;
    const remedy = 'restore it, or run repair to accept the change';
    if (edited) refuse('changed', standing, `was changed after it was applied; ${remedy}`);
    refuse(
      'renamed',
      standing,
      `was renamed from "${entry?.name}" after it was applied; ${remedy}`,
    );
  }
}

function refuse(reason: MigrationErrorReason, standing: Standing, fault: string): never {
  const place = { version: standing.version, file: standing.step?.up.file };
  throw new MigrationError(reason, `migration ${labelOf(standing)} ${fault}`, place);
}
