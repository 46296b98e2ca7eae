import { createHash } from 'node:crypto';
import type { MigrationErrorReason } from '../errors.ts';
import { labelOf, toVersion } from '../migration.ts';
import type { Step } from '../source/steps.ts';
import type { OtherHistory } from './other-history.ts';
import type { Claim } from './tools.ts';

/** One way in which another tool's history and the source disagree. */
export interface Disagreement {
  readonly reason: MigrationErrorReason;
  readonly message: string;
  readonly step?: Step | undefined;
}

/** Another tool's history, set against the source. */
export interface Match extends OtherHistory {
  /** The migrations that it lists, whether or not they succeeded. */
  readonly listed: ReadonlySet<Step>;
  readonly disagreements: readonly Disagreement[];
}

const ALGORITHMS: Readonly<Record<number, string>> = { 64: 'sha256', 96: 'sha384' };

/** Finds the migration that each row stands for. */
export function match(history: OtherHistory, steps: readonly Step[]): Match {
  const byVersion = new Map(steps.map((step) => [step.version, step]));
  const listed = new Set<Step>();
  const disagreements: Disagreement[] = [];

  const find = ({ number, alias, time, hash }: Claim): Step | undefined =>
    number !== undefined
      ? (byVersion.get(toVersion(number) ?? -1n) ?? byVersion.get(toVersion(alias) ?? -1n))
      : (steps.find((step) => step.journalTime === time && !listed.has(step)) ??
        steps.find((step) => !listed.has(step) && hasHash(step, hash) === true));

  for (const claim of history.claims) {
    const step = find(claim);
    const disagree = (reason: MigrationErrorReason, fault: string): void =>
      void disagreements.push({ reason, step, message: `${claim.label} ${fault}` });
    const last = claim.covers && toVersion(claim.number);
    const renamed = step && claim.name !== undefined && claim.name.normalize() !== step.name;
    if (step && !renamed) listed.add(step);
    if (last !== undefined) for (const each of steps) if (each.version <= last) listed.add(each);

    if (claim.state === 'failed') {
      disagree('dirty', 'failed or did not finish, so it may be partly applied');
    } else if (!step) {
      if (claim.covers !== 'up-to' || last === undefined) {
        disagree('unknown', 'is applied, but is not among the migrations given');
      }
    } else if (renamed) {
      disagree('renamed', `is applied, but the migration with that number is ${labelOf(step)}`);
    } else if (hasHash(step, claim.hash) === false) {
      const message = `${labelOf(step)} was changed after it was applied`;
      disagreements.push({ reason: 'changed', step, message });
    }
  }
  return { ...history, listed, disagreements };
}

/** Whether the file, as any checkout has it, has this hash. Nothing if that is no known hash. */
function hasHash({ whole, original }: Step, hash = ''): boolean | undefined {
  const algorithm = ALGORITHMS[hash.length];
  if (!algorithm) return undefined;
  const isHashOf = (text: string): boolean =>
    createHash(algorithm).update(text).digest('hex') === hash.toLowerCase();
  return [whole, whole.replaceAll('\n', '\r\n'), original].some(
    (text) => isHashOf(text) || isHashOf(`\uFEFF${text}`),
  );
}
