import { DbError, fillIn } from '../errors.ts';
import type { Dialect } from './dialect.ts';
import { Fragment } from './fragment.ts';
import { makePlan, type MarkerStyle, type Plan } from './plan.ts';
import { refuseDump } from './refuse-dump.ts';
import { statements, type Span } from './statements.ts';

/** Characters of SQL to keep plans for, counting each statement as at least `ENTRY_WEIGHT`. */
const CACHE_WEIGHT = 4_000_000;
const ENTRY_WEIGHT = 1000;

/** A statement of a script. */
export interface ScriptStep {
  readonly plan: Plan;
  readonly line: number;
}

/** Turns SQL text into plans for one engine, and remembers them. */
export class Planner {
  readonly engine: string;
  readonly dialect: Dialect;
  readonly round: boolean;
  readonly #plans = new Map<string, Record<MarkerStyle, Plan | undefined>>();
  #weight = 0;

  constructor(engine: string, dialect: Dialect, round = false) {
    this.engine = engine;
    this.dialect = dialect;
    this.round = round;
  }

  /** Plans text that holds exactly one statement. */
  plan(sql: string, style: MarkerStyle): Plan {
    const known = this.#plans.get(sql);
    const plan = known?.[style] ?? makePlan(sql, this.#only(sql), style, this);
    if (known) known[style] = plan;
    else this.#remember(sql, style, plan);
    return plan;
  }

  /** The markers that the text itself suggests, where no values tell. */
  styleOf(sql: string): MarkerStyle {
    const { markers } = this.#only(sql);
    if (markers.some(({ kind }) => kind === 'numbered')) return 'bare';
    return markers.some(({ kind }) => kind === 'named') ? 'named' : 'bare';
  }

  /** Plans the statements of a script, one at a time. */
  *script(source: unknown): Generator<ScriptStep, void> {
    if (source instanceof Fragment && source.render().values.length > 0) {
      throw new DbError('bind', 'a script takes no parameters; use exec for each statement');
    }
    const sql = checked(source instanceof Fragment ? source.render().text : source);
    refuseDump(sql, this.dialect);
    let line = 1;
    let counted = 0;
    const lineAt = (offset: number): number => {
      for (; counted < offset; counted++) {
        const char = sql[counted];
        if (char === '\n' || (char === '\r' && sql[counted + 1] !== '\n')) line++;
      }
      return line;
    };
    try {
      for (const span of statements(sql, this.dialect)) {
        const plan = makePlan(sql.slice(span.start, span.end), span, 'bare', this);
        yield { plan, line: lineAt(span.start) };
      }
    } catch (error) {
      throw error instanceof DbError ? fillIn(error, { line: lineAt(error.position ?? 0) }) : error;
    }
  }

  #only(sql: string): Span {
    const [first, second] = statements(checked(sql), this.dialect);
    if (!first) throw new DbError('syntax', 'the SQL holds no statement');
    if (!second) return first;
    throw new DbError(
      'syntax',
      'the SQL holds more than one statement; use script to run several',
      {
        position: second.start + 1,
      },
    );
  }

  #remember(sql: string, style: MarkerStyle, plan: Plan): void {
    const weight = Math.max(sql.length, ENTRY_WEIGHT);
    if (weight > CACHE_WEIGHT) return;
    this.#weight += weight;
    if (this.#weight > CACHE_WEIGHT) {
      this.#plans.clear();
      this.#weight = weight;
    }
    const plans = { bare: undefined, positional: undefined, named: undefined };
    this.#plans.set(sql, { ...plans, [style]: plan });
  }
}

function checked(sql: unknown): string {
  if (typeof sql !== 'string') {
    throw new DbError('syntax', 'the SQL must be a string, or a fragment made by the sql tag');
  }
  // Engines stop reading at a NUL, which would drop the rest of a WHERE clause.
  const nul = sql.indexOf('\0');
  if (nul >= 0) throw new DbError('syntax', 'the SQL holds a NUL character', { position: nul + 1 });
  if (!sql.isWellFormed()) throw new DbError('syntax', 'the SQL holds a lone surrogate');
  return sql;
}
