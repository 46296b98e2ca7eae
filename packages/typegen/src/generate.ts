import { DbError, type Description, type ErrorKind, type Queryable } from '@rowkit/core';
import { findQueries } from './find-queries.ts';
import { moduleSource } from './module-source.ts';
import { positionIn, type Problem } from './problem.ts';

/** Options of `generateTypes`. */
export interface GenerateOptions {
  /** The files and folders to search for calls of `query`. */
  readonly sources: readonly string[];
  /** The path of the module, from which those files import `query`. It is not written. */
  readonly out: string;
  /** What an integer of 64 bits or more is read as, unless it is a count. Default `bigint`. */
  readonly int64?: 'bigint' | 'number' | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** What `generateTypes` found. */
export interface Generated {
  /** The module's source, if there is no problem. */
  readonly source: string | undefined;
  /** How many different queries there are. */
  readonly count: number;
  /** In the order of their files and lines. */
  readonly problems: readonly Problem[];
}

/** Queries described at a time. A pool spreads them over its connections. */
const CONCURRENCY = 4;
/** These say nothing of the query that met them. */
const FATAL: readonly ErrorKind[] = ['connection', 'closed', 'timeout', 'cancelled', 'busy'];

/** Finds the queries in the sources, asks `db` about each, and gives the module of their types. */
export async function generateTypes(db: Queryable, options: GenerateOptions): Promise<Generated> {
  const { sources, out, int64 = 'bigint', signal } = options;
  const found = await findQueries(sources, out);
  const problems = [...found.problems];
  const described = new Map<string, Description>();

  const pending = found.queries.entries();
  const work = async (): Promise<void> => {
    for (const [text, uses] of pending) {
      try {
        described.set(text, checked(await db.describe(text, { signal })));
      } catch (error) {
        if (!(error instanceof DbError) || FATAL.includes(error.kind)) throw error;
        const { message, hint, position } = error;
        for (const use of uses) {
          const { line, column } = position === undefined ? use : positionIn(use, position - 1);
          problems.push({
            file: use.file,
            line,
            column,
            message: hint ? `${message}\n${hint}` : message,
          });
        }
      }
    }
  };
  await Promise.all(Array.from({ length: CONCURRENCY }, work));

  problems.sort((a, b) => compare(a.file, b.file) || a.line - b.line || a.column - b.column);
  const choices = { int64, storesText: db.engine === 'sqlite' };
  const source = problems.length === 0 ? moduleSource(described, choices) : undefined;
  return { source, count: found.queries.size, problems };
}

function checked(description: Description): Description {
  const seen = new Set<string>();
  for (const { name } of description.columns) {
    if (seen.has(name)) {
      throw new DbError('decode', `two columns are named "${name}"; give one of them an alias`);
    }
    seen.add(name);
  }
  return description;
}

function compare(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}
