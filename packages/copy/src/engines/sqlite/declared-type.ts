import { INT64, TEXT, type ColumnType } from '../../schema/column-type.ts';

const TIMESTAMP: ColumnType = { kind: 'timestamp', digits: 6, zoned: false };

/** Names that say more than their affinity does. */
const NAMED: readonly (readonly [RegExp, ColumnType])[] = [
  [/^bool(ean)?$/, { kind: 'bool' }],
  [/^date$/, { kind: 'date' }],
  [/^time( without time zone)?$/, { kind: 'time', digits: 6 }],
  [/^(datetime2?|timestamp( without time zone)?)$/, TIMESTAMP],
  [/^(timestamptz|timestamp with time zone|datetimeoffset)$/, { ...TIMESTAMP, zoned: true }],
  [/^interval$/, { kind: 'interval' }],
  [/^(uuid|guid|uniqueidentifier)$/, { kind: 'uuid' }],
  [/^jsonb?(_text)?$/, { kind: 'json' }],
  [/^(bytea|(var)?binary)$/, { kind: 'bytes' }],
];

/** What SQLite turns a column's values into where it can, by its own rules for a type's name. */
export function affinityOf(declared: string): 'integer' | 'text' | 'none' | 'real' | 'numeric' {
  if (/int/i.test(declared)) return 'integer';
  if (/char|clob|text/i.test(declared)) return 'text';
  if (/blob|^$/i.test(declared)) return 'none';
  return /real|floa|doub/i.test(declared) ? 'real' : 'numeric';
}

/** What a declared type suggests. SQLite holds no value to it. */
export function declaredType(declared: string): ColumnType {
  const name = declared
    .toLowerCase()
    .replace(/\(.*\)/s, ' ')
    .replace(/\s+/g, ' ')
    .trim();
  const named = NAMED.find(([pattern]) => pattern.test(name));
  if (named) return named[1];
  if (/^(decimal|numeric)(_text)?$/.test(name)) {
    const [precision = 0, scale = 0] = declared.match(/\d+/g)?.map(Number) ?? [];
    const usable = precision > 0 && scale <= precision;
    return usable ? { kind: 'decimal', precision, scale } : { kind: 'decimal' };
  }
  const affinity = affinityOf(declared);
  if (affinity === 'integer') return INT64;
  if (affinity === 'text') return TEXT;
  if (affinity === 'real') return { kind: 'float64' };
  return name.includes('blob') ? { kind: 'bytes' } : { kind: 'any' };
}

/** A name that `declaredType` knows again, and whose affinity changes no value. */
export function declarationOf(type: ColumnType): string | undefined {
  switch (type.kind) {
    case 'any':
      return '';
    case 'bool':
      return 'boolean';
    case 'int':
      return type.bits < 64 || (type.bits === 64 && type.signed) ? 'integer' : undefined;
    case 'float32':
    case 'float64':
      return 'real';
    case 'decimal': {
      const { precision, scale = 0 } = type;
      if (!precision) return 'decimal_text';
      return scale >= 0 && scale <= precision ? `decimal_text(${precision},${scale})` : undefined;
    }
    case 'json':
      return 'json_text';
    case 'bytes':
      return 'blob';
    case 'time':
      return type.digits <= 6 ? 'time' : undefined;
    case 'timestamp':
      return type.digits > 6 ? undefined : type.zoned ? 'timestamptz' : 'timestamp';
    case 'text':
    case 'uuid':
    case 'date':
    case 'interval':
      return type.kind;
    default:
      return undefined;
  }
}
