import { mapLeaves, type ColumnType, type Field } from '../../schema/column-type.ts';
import { quote, quoteText } from '../clauses.ts';
import { tokensOf, unquoted } from '../tokens.ts';

const int = (bits: number, signed: boolean): ColumnType => ({ kind: 'int', bits, signed });
const timestamp = (digits: number): ColumnType => ({ kind: 'timestamp', digits, zoned: false });

const SCALARS = new Map<string, ColumnType>([
  ['boolean', { kind: 'bool' }],
  ['tinyint', int(8, true)],
  ['smallint', int(16, true)],
  ['integer', int(32, true)],
  ['bigint', int(64, true)],
  ['hugeint', int(128, true)],
  ['bignum', int(Infinity, true)],
  ['utinyint', int(8, false)],
  ['usmallint', int(16, false)],
  ['uinteger', int(32, false)],
  ['ubigint', int(64, false)],
  ['uhugeint', int(128, false)],
  ['float', { kind: 'float32' }],
  ['double', { kind: 'float64' }],
  ['varchar', { kind: 'text' }],
  ['blob', { kind: 'bytes' }],
  ['uuid', { kind: 'uuid' }],
  ['json', { kind: 'json' }],
  ['date', { kind: 'date' }],
  ['interval', { kind: 'interval' }],
  ['time', { kind: 'time', digits: 6 }],
  ['time_ns', { kind: 'time', digits: 9 }],
  ['timestamp', timestamp(6)],
  ['timestamp_s', timestamp(0)],
  ['timestamp_ms', timestamp(3)],
  ['timestamp_ns', timestamp(9)],
  ['timestamp with time zone', { kind: 'timestamp', digits: 6, zoned: true }],
]);

/** Types whose text does not tell which member a value is. Their JSON does. */
const TAGGED = new Set(['union', 'variant']);

/** Reads a type from DuckDB's name for it, which is all that the catalog has. */
export function parseType(native: string, enumName: string): { type: ColumnType; tagged: boolean } {
  const tokens = tokensOf(native).reverse();
  let tagged = false;

  function list<T>(item: () => T): T[] {
    const items: T[] = [];
    while (tokens.pop() !== ')' && tokens.length > 0) items.push(item());
    return items;
  }
  const field = (): Field => {
    // The fields of an unnamed struct have only a type.
    const isNamed = /^["\w]/.test(tokens.at(-2) ?? '');
    return { name: isNamed ? unquoted(tokens.pop()!) : '', type: type() };
  };
  function base(): ColumnType {
    const words: string[] = [];
    while (/^["\w]/.test(tokens.at(-1) ?? '')) words.push(tokens.pop()!.toLowerCase());
    const name = words.join(' ');
    tagged ||= TAGGED.has(name);
    if (tokens.at(-1) !== '(') return SCALARS.get(name) ?? { kind: 'other' };
    if (name === 'struct') return { kind: 'record', fields: list(field) };
    if (name === 'map') {
      const [key, value] = list(type);
      return { kind: 'map', key: key!, value: value! };
    }
    const items = name === 'union' ? (list(field), []) : list(() => unquoted(tokens.pop()!));
    if (name === 'enum') return { kind: 'enum', name: enumName, labels: items };
    if (name !== 'decimal') return { kind: 'other' };
    return { kind: 'decimal', precision: Number(items[0]), scale: Number(items[1]) };
  }
  function type(): ColumnType {
    let found = base();
    for (; tokens.at(-1)?.startsWith('['); tokens.pop()) found = { kind: 'array', element: found };
    return found;
  }

  const found = type();
  return { type: tagged ? { kind: 'json' } : found, tagged };
}

/** DuckDB's name for a type. */
export function typeName(type: ColumnType): string | undefined {
  switch (type.kind) {
    case 'decimal': {
      const { precision = Infinity, scale = 0 } = type;
      const exists = precision <= 38 && scale >= 0 && scale <= precision;
      return exists ? `decimal(${precision},${scale})` : undefined;
    }
    case 'enum':
      return type.labels.length > 0 ? `enum(${type.labels.map(quoteText).join(', ')})` : undefined;
    case 'array': {
      const element = typeName(type.element);
      return element && `${element}[]`;
    }
    case 'record':
      return `struct(${type.fields.map((f) => `${quote(f.name)} ${typeName(f.type)}`).join(', ')})`;
    case 'map':
      return `map(${typeName(type.key)}, ${typeName(type.value)})`;
    case 'time':
      return type.digits > 6 ? 'time_ns' : 'time';
    case 'timestamp':
      if (type.digits > 6) return 'timestamp_ns';
      return type.zoned ? 'timestamptz' : 'timestamp';
    default:
      return [...SCALARS].find(([, known]) =>
        known.kind === 'int' && type.kind === 'int'
          ? known.bits === type.bits && known.signed === type.signed
          : known.kind === type.kind,
      )?.[0];
  }
}

/** A column's values, with text in place of each part that the copy knows no more of. */
export function selectAs(column: string, type: ColumnType): string {
  let differs = false;
  const readable = mapLeaves(type, (leaf) => {
    differs ||= leaf.kind === 'other';
    return leaf.kind === 'other' ? { kind: 'text' } : leaf;
  });
  return differs ? `cast(${quote(column)} as ${typeName(readable)})` : quote(column);
}
