import { DbError } from '@rowkit/core';
import {
  markerMismatch,
  readingOf,
  type DataType,
  type Described,
  type Query,
} from '@rowkit/core/driver';
import type Database from 'better-sqlite3';
import { compile } from '../statements/statement.ts';
import { ANY, declaredType, typeOfSource } from './declared-type.ts';
import type { Context } from './effects.ts';
import { MarkerUses } from './marker-uses.ts';
import { mayMixOrigins } from './origins.ts';
import { Program } from './program.ts';
import { Schema } from './schema.ts';
import { trace } from './trace.ts';
import { mayBeNull, NOTHING, Sources, union, type Source, type Value } from './value.ts';

const EXPLAINS = new Set(['explain', 'query', 'plan']);

/** What the bytecode shows of a statement. */
interface Findings {
  readonly results: readonly Value[];
  readonly uses: MarkerUses;
}

/**
 * Describes a statement from its bytecode. SQLite's own origins of the
 * columns would not do: they pass over outer joins, aggregates and all but one arm of a union.
 */
export function describe(database: Database.Database, query: Query): Described {
  if (readingOf(query).words.find((word) => !EXPLAINS.has(word)) === 'pragma') {
    const advice = "select from its function, as in pragma_table_info('users')";
    throw new DbError('unsupported', `SQLite may carry out a PRAGMA as it compiles it; ${advice}`);
  }
  // Compiling alone would trust a schema that another connection has changed since.
  database.exec('select 1 from sqlite_schema limit 0');
  const statement = compile(database, query.text);
  try {
    statement.bind(query.markers.map(() => null));
  } catch {
    throw markerMismatch(query);
  }
  const sources = new Sources();
  const findings = query.verb === 'explain' ? undefined : examine(database, query, sources);
  const mixes = query.verb !== 'explain' && mayMixOrigins(database, query, !statement.readonly);
  const columns = (statement.reader ? statement.columns() : []).map(({ name, type }, index) => {
    const value = findings?.results[index] ?? NOTHING;
    const from = sources.of(value);
    if (type && from.length > 0) from.unshift({ kind: 'column', declared: type });
    return {
      name,
      type: type && !mixes ? declaredType(type) : (commonType(from) ?? ANY),
      nullable: value.sources === 0n || mayBeNull(value),
    };
  });
  const params = query.markers.map((_, index) => {
    const partners = sources.of(findings?.uses.partnersOf(index) ?? NOTHING);
    return commonType(partners.filter(({ kind }) => kind !== 'marker'));
  });
  return { params, columns };
}

function examine(
  database: Database.Database,
  query: Query,
  sources: Sources,
): Findings | undefined {
  const program = new Program(database, query.text, query.markers.length);
  const context = { program, schema: new Schema(database, sources), sources };
  const findings = follow(context);
  if (findings) return findings;
  // Without flags there are far fewer paths, though less can be proved.
  program.flags.clear();
  return follow(context);
}

function follow(context: Context): Findings | undefined {
  const results: Value[] = [];
  const uses = new MarkerUses(context);
  const complete = trace(context, (op, state) => {
    uses.visit(op, state);
    if (op.opcode !== 'ResultRow') return;
    state.range(op.p1, op.p2).forEach((value, i) => {
      results[i] = union(results[i] ?? NOTHING, value);
    });
  });
  return complete ? { results, uses } : undefined;
}

/** The type that holds the values of all these sources, if there is one. */
function commonType(from: readonly Source[]): DataType | undefined {
  const types = from.map(typeOfSource);
  const type = types.length > 0 ? types.reduce(wider) : ANY;
  return type.kind === 'dynamic' ? undefined : type;
}

function wider(a: DataType, b: DataType): DataType {
  if (a.kind === 'int' && b.kind === 'int') return a.bits >= b.bits ? a : b;
  if (a.kind === b.kind) return a;
  const [whole, other] = a.kind === 'int' ? [a, b] : [b, a];
  if (whole.kind !== 'int') return ANY;
  if (other.kind === 'bool') return whole;
  return other.kind === 'decimal' || (other.kind === 'float64' && whole.bits < 64) ? other : ANY;
}
