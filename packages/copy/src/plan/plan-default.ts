import { DbError, Interval, Timestamp } from '@rowkit/core';
import { quote, quoteText } from '../engines/clauses.ts';
import type { Engine } from '../engines/engine.ts';
import { readRows } from '../engines/read-rows.ts';
import type { ColumnType } from '../schema/column-type.ts';
import type { Default, DefaultFunction } from '../schema/schema.ts';
import { ofColumn } from '../schema/skipped.ts';
import { carrier } from './carrier.ts';
import type { ColumnPlan, Job, TablePlan } from './table-plan.ts';

/** The types that each function's result suits. */
const SUITS: Readonly<Record<DefaultFunction, readonly ColumnType['kind'][]>> = {
  now: ['timestamp', 'any'],
  nowText: ['text'],
  today: ['date', 'timestamp', 'text', 'any'],
  time: ['time', 'any'],
  uuid: ['uuid', 'text'],
};

const NOW_AS: Partial<Record<ColumnType['kind'], DefaultFunction>> = {
  date: 'today',
  text: 'nowText',
};

/** A column's constant or function default, as the target writes it. */
export async function planDefault(
  job: Job,
  table: TablePlan,
  column: ColumnPlan,
): Promise<Default | undefined> {
  const { engine } = job.target;
  const { source, target } = column;
  const given = source.default;
  if (given?.kind === 'function') {
    const name = (given.name === 'now' && NOW_AS[target.type.kind]) || given.name;
    const suits = SUITS[name].includes(target.type.kind);
    if (suits && engine.writer.abilities.functions[name]) return { kind: 'function', name };
  } else if (given?.kind === 'constant') {
    if (engine.dynamic && job.source.engine === engine) return given;
    const value = await evaluate(job, column, given.sql);
    if (value === null) return undefined;
    const stored =
      value === undefined ? value : carrier(job, { source, asked: true }, target)(value);
    const sql = literal(stored, target.type, engine);
    if (sql !== undefined) {
      return {
        kind: 'constant',
        sql: Array.isArray(stored) ? `cast(${sql} as ${target.native})` : sql,
      };
    }
  } else return undefined;
  const reason = `${engine.title} has nothing like it for a column of ${target.native}`;
  job.skipped.push(ofColumn('default', table.source.name, source.name, reason));
  return undefined;
}

/** The source's own value for a constant, or `undefined` if it is not of the column's shape. */
async function evaluate(job: Job, { source }: ColumnPlan, constant: string): Promise<unknown> {
  const from = `(select ${constant} as ${quote(source.name)}) given`;
  try {
    for await (const rows of readRows(job.source, [source], from)) return rows[0]![0];
  } catch (error) {
    if (!(error instanceof DbError && error.kind === 'decode')) throw error;
  }
  return undefined;
}

function literal(value: unknown, type: ColumnType, engine: Engine): string | undefined {
  if (value === null || typeof value === 'boolean' || typeof value === 'bigint')
    return String(value);
  if (typeof value === 'number') {
    if (Number.isFinite(value)) return String(value);
    return engine.dynamic ? `${Math.sign(value)}e999` : `'${value}'`;
  }
  if (value instanceof Uint8Array)
    return engine.writer.bytesLiteral(Buffer.from(value).toString('hex'));
  if (value instanceof Interval) {
    const { months, days, microseconds } = value;
    return quoteText(
      engine.dynamic ? `${value}` : `${months} months ${days} days ${microseconds} microseconds`,
    );
  }
  if (Array.isArray(value) && type.kind === 'array') {
    const items = value.map((item) => literal(item, type.element, engine));
    return items.includes(undefined) ? undefined : `array[${items.join(', ')}]`;
  }
  const text = value instanceof Timestamp ? timestampText(value, engine) : value;
  if (typeof text !== 'string' || text.includes('\0')) return undefined;
  // Each engine has its own way to write the years before 1 and after 9999.
  const dated = type.kind === 'date' || type.kind === 'timestamp';
  return dated && /^([+-]\d|0000)/.test(text) ? undefined : quoteText(text);
}

function timestampText(value: Timestamp, engine: Engine): string {
  const text = value.toString();
  if (!engine.dynamic) return text;
  // The form in which rowkit stores one.
  return text
    .replace('T', ' ')
    .replace(/(\.\d+)?Z/, (_, part?: string) => part?.padEnd(7, '0') ?? '');
}
