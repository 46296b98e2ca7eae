import { DbError } from '../errors.ts';
import { Layout } from '../rows/layout.ts';
import type { Result } from '../rows/result.ts';
import type { Query } from '../sql/query.ts';
import type { Deadline } from '../waiting/deadline.ts';
import type { MaybePromise } from '../waiting/promises.ts';
import { runControl } from './control.ts';
import type { Environment } from './environment.ts';
import type { Executor, Hold, Purpose } from './executor.ts';
import type { Lane } from './lane.ts';
import type { Link } from './link.ts';

const NO_ROWS: Result = { layout: new Layout([]), batches: [], changed: 0 };

/** Runs the calls of one `Conn` or `Tx`, for as long as that handle lives. */
export class Scope implements Executor {
  readonly environment: Environment;
  readonly pooled = false;
  readonly link: Link;
  readonly lane: Lane;
  readonly kind: 'connection' | 'transaction' | 'savepoint';
  /** Why it takes no more calls. */
  ended: string | undefined;

  constructor(link: Link, lane: Lane, kind: Scope['kind']) {
    this.environment = link.environment;
    this.link = link;
    this.lane = lane;
    this.kind = kind;
  }

  run(
    query: Query,
    values: readonly unknown[],
    rows: boolean,
    deadline: Deadline | undefined,
  ): MaybePromise<Result> {
    const { link } = this;
    const lane = this.route('call');
    if (query.control !== undefined) {
      return lane.run(false, deadline, () => runControl(link, query, deadline).then(() => NO_ROWS));
    }
    const shared = this.environment.driver.pipelines && deadline === undefined;
    return lane.run(shared, deadline, () =>
      link.perform((session) => session.run(query, values, rows), deadline),
    );
  }

  hold(purpose: Purpose, deadline: Deadline | undefined): MaybePromise<Hold> {
    deadline?.check();
    const lane = this.route(purpose);
    const vacate = (): void => {
      if (lane.occupant === purpose) lane.occupant = undefined;
    };
    const release = (): void => {
      vacate();
      lane.leave();
    };
    if (typeof purpose === 'object') lane.occupant = purpose;
    const hold = { link: this.link, lane, release };
    const turn = lane.hold(deadline);
    turn?.catch(vacate);
    return turn ? turn.then(() => hold) : hold;
  }

  /** The lane that a call made now belongs in. */
  route(purpose: Purpose): Lane {
    if (this.ended !== undefined) throw new DbError('closed', this.ended);
    const { lane } = this;
    const { inner, occupant } = lane;
    if (occupant) {
      const advice = 'finish or close it first, or use another connection';
      throw new DbError('busy', `the connection is occupied by ${occupant.name}; ${advice}`);
    }
    if (inner === undefined || inner.ended !== undefined) return lane;
    if (inner.kind === 'transaction') return inner.route(purpose);
    if (purpose === 'transaction') return lane;
    const advice = 'use the tx that its callback was given, or await it first';
    throw new DbError('busy', `a savepoint is open, and could undo this call unseen; ${advice}`);
  }

  /** Refuses later calls, and takes the turn after the earlier ones. End it with `lane.leave`. */
  end(reason: string): Promise<unknown> | undefined {
    this.ended = reason;
    const { occupant } = this.lane;
    this.lane.occupant = undefined;
    occupant?.evict?.();
    return this.lane.hold(undefined, true);
  }
}
