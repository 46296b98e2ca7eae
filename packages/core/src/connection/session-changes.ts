import type { RunSql, SavedSession } from '../contract/session-reset.ts';
import type { Session } from '../contract/session.ts';
import type { Query } from '../sql/query.ts';
import { readingOf } from '../sql/reading.ts';
import type { Cell } from '../types/data-type.ts';
import { isPromise, type MaybePromise } from '../waiting/promises.ts';
import type { Environment } from './environment.ts';

const REPLACE: SavedSession = { restore: () => Promise.resolve('spoilt') };

/** Whether a statement may change the settings, temporary objects or locks of its session. */
export function mayChangeSession({ driver }: Environment, query: Query): boolean {
  return driver.reset?.mayChange?.(query) ?? readingOf(query).session !== 'keeps';
}

/** What callers have done to one connection's session, and how to undo it. */
export class SessionChanges {
  readonly #session: Session;
  readonly #environment: Environment;
  #tracking = false;
  #saved: SavedSession | undefined;
  #customized = false;
  #changed = false;
  #unseen = false;

  constructor(session: Session, environment: Environment) {
    this.#session = session;
    this.#environment = environment;
  }

  /** Whether an earlier caller has left a change on purpose, which a new session would lack. */
  get customized(): boolean {
    return this.#customized;
  }

  /** The session is as `onConnect` left it. */
  markSetUp(): void {
    this.#customized = false;
  }

  /** From now on, changes are to be undone, unless they are kept. */
  track(): void {
    this.#tracking = true;
  }

  /** Notes a caller's statement that is about to run, and tells whether `save` must come first. */
  note(query: Query): boolean {
    const certain = readingOf(query).session === 'changes';
    if (!this.#tracking) {
      this.#customized ||= certain;
      return false;
    }
    this.#changed ||= certain;
    // A session that holds earlier callers' settings is not given up on a mere doubt.
    if (this.#saved || (this.#customized && !certain)) return false;
    return mayChangeSession(this.#environment, query);
  }

  /** A caller has the engine's own connection, and may do anything to it. */
  noteNativeUse(): void {
    if (!this.#tracking) this.#customized = true;
    else this.#unseen = !this.#environment.driver.single;
  }

  /** Stops tracking, and hands over what undoes the changes, if there were any. */
  take(): SavedSession | undefined {
    const saved = this.#saved;
    const unseen = this.#unseen;
    this.#saved = undefined;
    this.#tracking = this.#changed = this.#unseen = false;
    if (!unseen) return saved;
    return { restore: () => (saved ?? REPLACE).restore().then(() => 'spoilt') };
  }

  /** Stops tracking, and lets the changes stay. */
  async keep(wrote: boolean): Promise<void> {
    this.#customized ||= this.#changed;
    await this.take()?.keep?.(wrote);
  }

  /** Has the adapter record what it needs to undo the changes to come. */
  save(): MaybePromise<void> {
    const { driver, planner } = this.#environment;
    const run: RunSql = async (session, sql) => {
      const { layout, batches } = await session.run(planner.plan(sql, 'bare'), [], true);
      const width = layout.fields.length;
      return batches.flatMap(({ cells, count }) =>
        Array.from({ length: count }, (_, row): Cell[] =>
          cells.slice(row * width, (row + 1) * width),
        ),
      );
    };
    const saving = driver.reset?.save(this.#session, run) ?? REPLACE;
    if (isPromise(saving)) return saving.then((saved) => void (this.#saved = saved));
    this.#saved = saving;
  }
}
