import { typeOfSource } from './declared-type.ts';
import { mayBeNull, NOTHING, NULL, union } from './value.ts';
import type { Computed, Sources, Value } from './value.ts';

/** By SQLite's letter for an affinity: the kinds of value that it changes, and into what. */
const CHANGES: Readonly<Record<string, Readonly<Record<string, Computed>>>> = {
  B: { int: 'text', float64: 'text', decimal: 'text', bool: 'text', json: 'text' },
  C: { text: 'any' },
  D: { text: 'any' },
  E: { text: 'any', int: 'real', bool: 'real' },
};

/** What a value may be once it has an affinity, as that of a generated column's expression gets. */
export function withAffinity(value: Value, letter: string, sources: Sources): Value {
  const changes = CHANGES[letter];
  if (!changes || value.fields) return value;
  return sources
    .of(value)
    .map((source) => {
      const changed = changes[typeOfSource(source).kind];
      return changed ? sources.computed(changed) : sources.valueOf(source);
    })
    .reduce(union, mayBeNull(value) ? NULL : NOTHING);
}
