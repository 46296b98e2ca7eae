import { sql, type Queryable } from '@rowkit/core';
import type { MigratorOptions } from '../api.ts';
import type { Standing } from '../compare.ts';
import { UNTIMED, type Engine } from '../engines/engine.ts';
import { MigrationError } from '../errors.ts';
import type { History } from '../history.ts';
import { labelOf } from '../migration.ts';
import { checkHistory } from '../plan.ts';
import type { Step } from '../source/steps.ts';
import { match, type Disagreement, type Match } from './match.ts';
import { readOtherHistories } from './other-history.ts';

/** A migration that `adopt` has to record. */
export interface Adoption {
  readonly step: Step;
  readonly tool: string;
  readonly table: string;
}

const MOST_SHOWN = 10;

/** How rowkit's history stands to those that other tools left in the database. */
export class Takeover {
  readonly #db: Queryable;
  readonly #engine: Engine;
  readonly #history: History;
  readonly #steps: readonly Step[];
  /**
   * An index that exists once rowkit has undone what another history lists, so that this is no
   * longer true. A row could not say so, as the table's format is fixed and it may be empty by then.
   */
  readonly #mark: string;

  constructor(db: Queryable, engine: Engine, history: History, steps: readonly Step[]) {
    this.#db = db;
    this.#engine = engine;
    this.#history = history;
    this.#steps = steps;
    this.#mark = `took_over_${history.path.at(-1)}`;
  }

  /** Throws if `up` would run again what another tool has run. */
  async refuseUnadopted(): Promise<void> {
    if (this.#steps.length === 0) return;
    const other = (await this.#matches()).find(({ listed }) => listed.size > 0);
    if (!other || (await this.#isMarked())) return;
    const message =
      `${other.table} shows that ${other.tool} has run ${other.listed.size} of these migrations, which would run again; ` +
      `${this.#remedy(other)}, or turn checkOtherTools off if that history is of other migrations`;
    throw new MigrationError('not-adopted', message);
  }

  /** Notes that another tool's history is about to become untrue, if it is. */
  async beforeUndoing(steps: readonly Step[]): Promise<void> {
    if (steps.length === 0) return;
    // A history that cannot be read misleads nobody.
    const others = await this.#matches().catch(() => []);
    if (!others.some(({ listed }) => steps.some((step) => listed.has(step)))) return;
    const index = this.#engine.indexOn(this.#history.path, this.#mark);
    await this.#db.script(sql`create index if not exists ${index} (version)`, UNTIMED);
  }

  /** What `adopt` has to record. Throws if the other history and the source disagree. */
  async plan(
    standings: readonly Standing[],
    from: string | undefined,
    options: MigratorOptions,
  ): Promise<Adoption[]> {
    checkHistory(standings);
    const other = choose(await this.#matches(from), from);
    if (await this.#isMarked()) return [];
    if (other.baselineOnly) {
      const message = `adopt does not read ${other.table} (${other.tool}); ${this.#remedy(other)}`;
      throw new MigrationError('no-history', message);
    }
    const { checkHash = true, checkName = true, allowOutOfOrder = false } = options;
    const waived = other.disagreements.filter(
      ({ reason }) => (reason === 'changed' && !checkHash) || (reason === 'renamed' && !checkName),
    );
    const applied = new Set([...other.listed, ...waived.map(({ step }) => step)]);
    const pending = standings.flatMap(({ state, step }) =>
      state === 'pending' && step ? step : [],
    );

    const faults = other.disagreements.filter((each) => !waived.includes(each));
    const newest = this.#steps.findLast((step) => applied.has(step));
    for (const step of newest && !allowOutOfOrder && faults.length === 0 ? pending : []) {
      if (!newest || applied.has(step) || step.version > newest.version) continue;
      const message = `${labelOf(step)} is not applied, but the later ${labelOf(newest)} is (allow out-of-order migrations to leave it pending)`;
      faults.push({ reason: 'out-of-order', step, message });
    }
    refuse(other, faults);
    const { tool, table } = other;
    return pending.filter((step) => applied.has(step)).map((step) => ({ step, tool, table }));
  }

  /** How to record what `other` has run. It names a version only if all up to that one succeeded. */
  #remedy({ baselineOnly, listed, disagreements }: Match): string {
    if (!baselineOnly) return 'record them with adopt (rowkit migrate adopt)';
    const first = this.#steps.slice(0, listed.size);
    const last = first.at(-1);
    return last && disagreements.length === 0 && first.every((step) => listed.has(step))
      ? `record them with baseline (rowkit migrate baseline ${last.version})`
      : 'see there which of them the database has, and record those with baseline';
  }

  async #matches(from?: string): Promise<Match[]> {
    const histories = await readOtherHistories(this.#db, this.#engine, from);
    const own = this.#history.path.slice(-2).join('.');
    return histories.filter(({ table }) => table !== own).map((each) => match(each, this.#steps));
  }

  async #isMarked(): Promise<boolean> {
    const found = await this.#engine.find(this.#db, this.#history.path.at(-2), [this.#mark]);
    return found.length > 0;
  }
}

function choose(matches: readonly Match[], from: string | undefined): Match {
  const adoptable = matches.filter(({ baselineOnly }) => !baselineOnly);
  const [first, ...rivals] =
    [
      adoptable.filter(({ listed }) => listed.size > 0),
      matches.filter(({ listed }) => listed.size > 0).slice(0, 1),
      adoptable.filter(({ claims }) => claims.length > 0),
      matches.slice(0, 1),
    ].find((some) => some.length > 0) ?? [];
  if (first && rivals.length === 0) return first;
  const remedy = 'name the table with from (--from), or use baseline';
  let message = `the database has no history of a tool that rowkit knows; ${remedy}`;
  if (first) {
    const tables = [first, ...rivals].map(({ table, tool }) => `${table} (${tool})`).join(', ');
    message = `the database has several histories: ${tables}; ${remedy}`;
  } else if (from !== undefined) {
    message = `${from} is missing, or is not the history of a tool that rowkit knows; use baseline`;
  }
  throw new MigrationError('no-history', message);
}

function refuse({ tool, table }: Match, faults: readonly Disagreement[]): void {
  const [first] = faults;
  if (!first) return;
  const shown = faults.slice(0, MOST_SHOWN).map(({ message }) => message);
  if (faults.length > MOST_SHOWN) shown.push(`and ${faults.length - MOST_SHOWN} more`);
  const message = `nothing was adopted from ${table} (${tool}): ${shown.join('; ')}. Put that right, or check the database yourself and use baseline`;
  throw new MigrationError(first.reason, message, { version: first.step?.version });
}
