import type { PreparedStatement } from '@duckdb/node-bindings';
import { DbError } from '@rowkit/core';
import {
  encodeValues,
  inferType,
  markerMismatch,
  type MarkerGroup,
  type Query,
} from '@rowkit/core/driver';
import type { NativeConnection } from '../connect/native-connection.ts';
import { duckdb } from '../native.ts';
import { binderFor } from '../write/binder.ts';
import { bindAsText } from '../write/untyped.ts';
import { parameterTypes, plannableText } from './marker-types.ts';
import { chooseParameters, type Parameter, type Parameters } from './parameters.ts';
import { isReusable } from './reuse.ts';
import { chooseZoned, zonedType } from './zoned-markers.ts';

const NONE: Parameters = { text: '', parameters: [], inferred: false };

/** A native prepared statement, and how each of its markers is bound. */
export class Statement {
  readonly handle: PreparedStatement;
  /** Whether a statement cache owns it. If not, it is freed after one use. */
  cached = false;
  readonly #text: string;
  readonly #parameters: readonly Parameter[];
  /** For each of the caller's values, the numbers of its parameters. */
  readonly #numbers: number[][] = [];
  readonly #inferred: boolean;
  readonly #hasGroups: boolean;
  /** Whether DuckDB typed every marker, and so made a plan that it may run again. */
  readonly #planned: boolean;
  /** The numbers of the parameters that have no type. */
  readonly #untyped: readonly number[];
  /** For those that have had an instant: whether it is bound with a zone. */
  readonly #zoned = new Map<number, boolean>();

  private constructor(handle: PreparedStatement, { text, parameters, inferred }: Parameters) {
    this.handle = handle;
    this.#text = text;
    this.#inferred = inferred;
    this.#parameters = parameters;
    parameters.forEach(({ index }, at) => (this.#numbers[index] ??= []).push(at + 1));
    this.#untyped = parameters.flatMap(({ type }, at) => (type ? [] : at + 1));
    this.#hasGroups = parameters.some(({ group }) => group);
    this.#planned = parameters.every(
      (_, at) => duckdb.param_type(handle, at + 1) !== duckdb.Type.INVALID,
    );
  }

  /** Takes over `handle`, which is prepared from the query, or from one `step` of it. */
  static async from(
    connection: NativeConnection,
    query: Query,
    handle: PreparedStatement,
    step = false,
  ): Promise<Statement> {
    let statement: Statement | undefined;
    try {
      const known = parameterTypes(handle);
      if (known.length === 0) return (statement = new Statement(handle, NONE));
      if (known.length !== query.markers.length) throw mismatch(query, handle);
      const chosen = await chooseParameters(connection, query, known);
      if (chosen.text === query.text) return (statement = new Statement(handle, chosen));
      if (!step) return new Statement(await duckdb.prepare(connection.handle, chosen.text), chosen);
      const message =
        'beside a PIVOT without an IN list, a marker cannot be in a row, or have two types';
      throw new DbError('unsupported', message);
    } finally {
      if (!statement) duckdb.destroy_prepare_sync(handle);
    }
  }

  /** Asks DuckDB whether it may be kept for further runs. */
  async isReusable(connection: NativeConnection, query: Query): Promise<boolean> {
    if (this.#planned) return isReusable(connection, this.#text, false);
    return !this.#inferred || isReusable(connection, plannableText(query), true);
  }

  /** Whether `placeInstants` must come before these values are bound. */
  hasNewInstants(values: readonly unknown[]): boolean {
    return this.#untyped.some(
      (number) =>
        !this.#zoned.has(number) && zonedType(values[this.#parameters[number - 1]!.index]),
    );
  }

  /** Asks DuckDB which of the instants at markers with no type are to have a zone. */
  async placeInstants(
    connection: NativeConnection,
    query: Query,
    values: readonly unknown[],
  ): Promise<void> {
    const given = this.#parameters.map(({ index }) => values[index]);
    const candidates = new Map<unknown, number[]>();
    for (const number of this.#untyped) {
      if (!zonedType(given[number - 1])) continue;
      const key = this.#parameters[number - 1]!.group ?? number;
      (candidates.get(key) ?? candidates.set(key, []).get(key)!).push(number);
    }
    const { markers, verb, writesRows, hasStar, control } = query;
    const sent = { text: this.#text, markers, verb, writesRows, hasStar, control };
    const zoned = await chooseZoned(connection, sent, given, [...candidates.values()]);
    for (const number of [...candidates.values()].flat())
      this.#zoned.set(number, zoned.has(number));
  }

  bind(query: Query, values: readonly unknown[]): void {
    const parameters = this.#parameters;
    const numbers = this.#numbers;
    if (numbers.length !== values.length) throw markerMismatch(query);
    const textual = this.#hasGroups ? groupsWithText(parameters, values) : undefined;
    const bind = (value: unknown, index: number): void => {
      for (const number of numbers[index]!) {
        const { bind, group } = parameters[number - 1]!;
        const zoned = this.#zoned.get(number) && zonedType(value);
        if (group && textual?.has(group)) bindAsText(this.handle, number, value);
        else (zoned ? binderFor(zoned) : bind)(this.handle, number, value);
      }
    };
    encodeValues(query, values, bind, (index) => parameters[index]!.type?.kind === 'array');
  }

  /** Ends one use, and lets go of its values. */
  release(): void {
    if (this.cached) duckdb.clear_bindings(this.handle);
    else this.free();
  }

  free(): void {
    duckdb.destroy_prepare_sync(this.handle);
  }
}

/** Beside a number, DuckDB would read the string `'007'` as 7. So these groups are all text. */
function groupsWithText(
  parameters: readonly Parameter[],
  values: readonly unknown[],
): Set<MarkerGroup | undefined> {
  const withText = parameters.filter(
    ({ group, index, parses }) =>
      group && inferType(values[index])?.kind === 'text' && !parses?.(values[index]),
  );
  return new Set(withText.map(({ group }) => group));
}

function mismatch(query: Query, handle: PreparedStatement): DbError {
  try {
    return markerMismatch(query, `$${duckdb.parameter_name(handle, query.markers.length + 1)}`);
  } catch {
    return markerMismatch(query);
  }
}
