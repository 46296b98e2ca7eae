import type { Vector } from '@duckdb/node-bindings';
import type { Cell, DataType } from '@rowkit/core/driver';
import type { DuckType } from '../duck-type.ts';
import { duckdb } from '../native.ts';
import { NEEDS_ENGINE, writeData, writeNulls, type VectorWriter } from './vector.ts';
import { fixedWriter } from './fixed.ts';
import { writeBytes, writeText } from './strings.ts';

/** Plans how the vectors of a type are filled. */
export function vectorWriterFor(type: DuckType): VectorWriter {
  const inner = (part: DataType): VectorWriter => vectorWriterFor(part as DuckType);
  switch (type.kind) {
    case 'text':
    case 'json':
      return writeText;
    case 'bytes':
      return writeBytes;
    case 'array':
      if (type.size !== undefined) return arrayWriter(inner(type.element), type.size);
      return listWriter(inner(type.element));
    case 'record':
      return structWriter(type.fields.map(({ name, type }) => [name, inner(type)]));
    case 'map':
      return listWriter(structWriter([type.key, type.value].map((part, i) => [i, inner(part)])));
    default:
      return fixedWriter(type) ?? (() => NEEDS_ENGINE);
  }
}

/** Gives `fill` the column's own cells, unless one of them is text for the engine to parse. */
function containerWriter(fill: (vector: Vector, containers: Cell[]) => number): VectorWriter {
  return (vector, cells, count, at, stride) => {
    const containers = new Array<Cell>(count);
    for (let row = 0; row < count; row++) {
      if (typeof (containers[row] = cells[at + row * stride]!) === 'string') return NEEDS_ENGINE;
    }
    return writeNulls(vector, containers, count, 0, 1) + fill(vector, containers);
  };
}

/** A map is stored as a list of its entries. */
function listWriter(element: VectorWriter): VectorWriter {
  return containerWriter((vector, lists) => {
    const entries = new Uint32Array(lists.length * 4);
    const items: Cell[] = [];
    lists.forEach((list, row) => {
      const first = (entries[row * 4] = items.length);
      if (list !== null) for (const item of list as Iterable<Cell>) items.push(item);
      entries[row * 4 + 2] = items.length - first;
    });
    duckdb.list_vector_reserve(vector, items.length);
    duckdb.list_vector_set_size(vector, items.length);
    const child = duckdb.list_vector_get_child(vector);
    return writeData(vector, entries.buffer) + element(child, items, items.length, 0, 1);
  });
}

function arrayWriter(element: VectorWriter, size: number): VectorWriter {
  return containerWriter((vector, arrays) => {
    const items: Cell[] = [];
    for (const array of arrays) {
      for (let i = 0; i < size; i++) items.push(array === null ? null : (array as Cell[])[i]!);
    }
    return element(duckdb.array_vector_get_child(vector), items, items.length, 0, 1);
  });
}

function structWriter(fields: readonly [key: string | number, VectorWriter][]): VectorWriter {
  return containerWriter((vector, records) => {
    let bytes = 0;
    fields.forEach(([key, write], index) => {
      const column = records.map((record) => record && (record as Record<string, Cell>)[key]!);
      bytes += write(duckdb.struct_vector_get_child(vector, index), column, column.length, 0, 1);
    });
    return bytes;
  });
}
