import fc from 'fast-check';
import { t, type Queryable } from 'rowkit';
import { scalarKinds, type Kind } from './scalar-kinds.ts';

export const literalOf = (kind: Kind, value: unknown) =>
  value === null ? `cast(null as ${kind.column})` : kind.literal!(value);

/** The value as a parameter, marked with its type where that is wanted or needed. */
export const paramOf = (kind: Kind, value: unknown, mark = false) =>
  mark || kind.marked ? kind.type.orNull.of(value as never) : value;

export const orNull = (kind: Kind) => fc.option(kind.values, { freq: 8 });

/** Creates the types that `kinds` need. */
export async function createTypes(db: Queryable, kinds: Kind[]) {
  for (const statement of new Set(kinds.flatMap((kind) => kind.setup ?? [])))
    await db.exec(statement);
}

/** Every type of `engine`: each scalar by itself, in an array, in a record and in a map, and deeper. */
export function kindsOf(engine: string): Kind[] {
  function container(
    inner: Kind,
    own: Omit<Kind, 'literal'>,
    expression: (value: never) => string,
  ) {
    if (engine === 'sqlite') return { ...own, column: 'text', marked: inner.marked, setup: [] };
    const literal = (value: unknown) => `cast(${expression(value as never)} as ${own.column})`;
    return {
      ...own,
      literal,
      marked: inner.marked,
      setup: [...(inner.setup ?? []), ...(own.setup ?? [])],
    };
  }

  const arrayOf = (inner: Kind): Kind =>
    container(
      inner,
      {
        name: `array of ${inner.name}`,
        type: t.array(inner.type.orNull),
        column: `${inner.column}[]`,
        values: fc.array(orNull(inner), { maxLength: 4 }),
      },
      (items: unknown[]) => `array[${items.map((item) => literalOf(inner, item))}]`,
    );

  function recordOf(inner: Kind): Kind {
    const name = `record of ${inner.name}`;
    const fields = `(n integer, "Its value" ${inner.column})`;
    return container(
      inner,
      {
        name,
        type: t.record({ n: t.int32.orNull, 'Its value': inner.type.orNull }),
        column: engine === 'duckdb' ? `struct${fields}` : `"${name}"`,
        values: fc.record(
          { n: fc.option(fc.nat()), 'Its value': orNull(inner) },
          { noNullPrototype: true },
        ),
        setup: engine === 'duckdb' ? [] : [`create type "${name}" as ${fields}`],
      },
      (record: Record<string, unknown>) =>
        `row(${record.n}, ${literalOf(inner, record['Its value'])})`,
    );
  }

  const mapOf = (inner: Kind): Kind =>
    container(
      inner,
      {
        name: `map of ${inner.name}`,
        type: t.map(t.int32, inner.type.orNull),
        column: `map(integer, ${inner.column})`,
        values: fc
          .array(fc.tuple(fc.nat(), orNull(inner)), { maxLength: 3 })
          .map((pairs) => new Map(pairs)),
      },
      (map: Map<number, unknown>) =>
        `map([${[...map.keys()]}], [${[...map.values()].map((item) => literalOf(inner, item))}])`,
    );

  const scalars = scalarKinds(engine);
  const deep = scalars.filter(({ name }) => ['text', 'int64', 'json', 'enum'].includes(name));
  const kinds = [...scalars, ...scalars.map(arrayOf), ...scalars.map(recordOf)];
  kinds.push(...deep.map((kind) => arrayOf(recordOf(arrayOf(kind)))));
  // PostgreSQL has no maps, and its arrays of arrays must be rectangles.
  if (engine === 'postgres') return kinds;
  return [...kinds, ...scalars.map(mapOf), ...deep.map((kind) => mapOf(arrayOf(arrayOf(kind))))];
}
