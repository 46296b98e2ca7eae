import type { Conn } from '@rowkit/core';
import type { Repair, RepairOptions } from './api.ts';
import type { Standing } from './compare.ts';
import { UNTIMED } from './engines/engine.ts';
import { MigrationError } from './errors.ts';
import type { History } from './history.ts';
import { toVersion } from './migration.ts';
import type { Step } from './source/steps.ts';

/** A repair that is yet to be made. */
export interface PlannedRepair {
  readonly repair: Repair;
  readonly step: Step | undefined;
}

/** What `repair` has to do. */
export function planRepairs(
  standings: readonly Standing[],
  options: RepairOptions,
): PlannedRepair[] {
  const only = toVersion(options.version);
  const chosen = standings.filter(({ version }) => only === undefined || version === only);
  if (only !== undefined && chosen.length === 0) {
    const message = `neither the migrations nor the database have a version ${only}`;
    throw new MigrationError('unknown', message, { version: only });
  }
  return chosen.flatMap((standing) => {
    const { version, name, state: from, step } = standing;
    const told = only !== undefined || from === 'dirty' ? options.as : undefined;
    const wanted = told ?? usualOutcome(standing);
    if (!wanted || wanted === from || (wanted === 'applied' && from === 'unknown')) return [];
    const to = wanted === 'pending' && !step ? 'forgotten' : wanted;
    return { repair: { version, name, from, to }, step };
  });
}

function usualOutcome({ state, entry }: Standing): RepairOptions['as'] {
  if (state === 'dirty') return entry?.state === 'reverting' ? 'applied' : 'pending';
  return state === 'changed' ? 'applied' : undefined;
}

/** Makes all of the repairs or none. */
export async function applyRepairs(
  conn: Conn,
  history: History,
  planned: readonly PlannedRepair[],
): Promise<void> {
  await conn.transaction(async (tx) => {
    for (const { repair, step } of planned) {
      if (repair.to !== 'applied') await history.remove(tx, repair);
      else if (step) await history.accept(tx, step);
      else await history.mark(tx, repair, 'applied');
    }
  }, UNTIMED);
}
