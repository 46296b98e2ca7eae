import { StatementCache } from '../sql/statement-cache.ts';
import { setField, type Cell } from '../types/data-type.ts';
import type { Reader } from '../types/source-column.ts';

/** Builds one value from the row that starts at `offset`. */
export type Mapper<T> = (cells: readonly Cell[], offset: number) => T;

/** A property of the objects to build. Without `read`, it is the cell itself. */
export interface MappedField {
  readonly name: string;
  readonly index: number;
  readonly read: Reader<unknown> | undefined;
}

type ObjectMapper = Mapper<Record<string, unknown>>;
type Factory = (readers: readonly unknown[]) => ObjectMapper;

/** By their source, so that a shape written inline at a call is compiled only once. */
const factories = new StatementCache<Factory>(1024);
let mayGenerate = true;

/** An object literal gives every row one hidden class, which assigning by key does not. */
export function objectMapper(fields: readonly MappedField[]): ObjectMapper {
  if (mayGenerate) {
    try {
      return factoryFor(fields)(fields.map(({ read }) => read));
    } catch (error) {
      if (!(error instanceof EvalError)) throw error;
      mayGenerate = false;
    }
  }
  return (cells, offset) => {
    const object: Record<string, unknown> = {};
    for (const { name, index, read } of fields) {
      const cell = cells[offset + index] as Cell;
      setField(object, name, read ? read(cell) : cell);
    }
    return object;
  };
}

function factoryFor(fields: readonly MappedField[]): Factory {
  let readers = '';
  let properties = '';
  fields.forEach(({ name, index, read }, i) => {
    // A name enters the code only as a JSON string. Only a computed `__proto__` is a plain key.
    const key = name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
    const cell = `cells[offset + ${index}]`;
    if (read) readers += `const read${i} = readers[${i}];`;
    properties += `${key}: ${read ? `read${i}(${cell})` : cell},`;
  });
  const source = `${readers} return (cells, offset) => ({ ${properties} });`;
  let factory = factories.get(source);
  if (!factory) factories.set(source, (factory = new Function('readers', source) as Factory));
  return factory;
}
