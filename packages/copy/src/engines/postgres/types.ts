import { t, type Infer, type Queryable } from '@rowkit/core';
import { leafOf, type ColumnType } from '../../schema/column-type.ts';
import { quote } from '../clauses.ts';

const TypeInfo = {
  oid: t.int,
  name: t.text,
  builtIn: t.bool,
  base: t.int,
  modifier: t.int,
  element: t.int,
  labels: t.array(t.text).orNull,
};

const TYPES = `
  with recursive wanted(oid) as (
    select unnest($1::int8[])::oid
    union
    select unnest(array[t.typbasetype, t.typelem]) from pg_catalog.pg_type t join wanted using (oid)
  )
  select t.oid::int8, t.typname::text as name, t.typbasetype::int8 as base, t.typtypmod as modifier,
    t.typnamespace = 'pg_catalog'::regnamespace as built_in,
    coalesce((select e.oid::int8 from pg_catalog.pg_type e where e.oid = t.typelem and e.typarray = t.oid), 0) as element,
    case when t.typtype = 'e' then array(
      select enumlabel::text from pg_catalog.pg_enum where enumtypid = t.oid order by enumsortorder
    ) end as labels
  from pg_catalog.pg_type t join wanted using (oid)`;

const PLAIN: Readonly<Record<string, ColumnType>> = {
  bool: { kind: 'bool' },
  int2: { kind: 'int', bits: 16, signed: true },
  int4: { kind: 'int', bits: 32, signed: true },
  int8: { kind: 'int', bits: 64, signed: true },
  float4: { kind: 'float32' },
  float8: { kind: 'float64' },
  text: { kind: 'text' },
  bytea: { kind: 'bytes' },
  uuid: { kind: 'uuid' },
  json: { kind: 'json' },
  jsonb: { kind: 'json', binary: true },
  date: { kind: 'date' },
  interval: { kind: 'interval' },
};

/** Asks the catalog about types, and gives a function that describes one with its modifier. */
export async function readTypes(
  db: Queryable,
  oids: readonly number[],
): Promise<(oid: number, modifier: number) => ColumnType> {
  const infos = await db.all(TypeInfo, TYPES, [[...new Set(oids)]]);
  const byOid = new Map(infos.map((info) => [info.oid, info]));
  return function describe(oid, modifier): ColumnType {
    const info = byOid.get(oid)!;
    if (info.base) return describe(info.base, info.modifier);
    if (info.labels) return { kind: 'enum', name: info.name, labels: info.labels };
    if (!info.element) return info.builtIn ? builtIn(info, modifier) : { kind: 'other' };
    const element = describe(info.element, modifier);
    // An array of a domain over an array is no array of more dimensions.
    return element.kind === 'array' ? { kind: 'other' } : { kind: 'array', element };
  };
}

function builtIn({ name }: Infer<typeof TypeInfo>, modifier: number): ColumnType {
  const digits = modifier < 0 ? 6 : modifier;
  // The modifiers of numbers and strings count from 4.
  const size = modifier - 4;
  switch (name) {
    case 'numeric':
      if (size < 0) return { kind: 'decimal' };
      return { kind: 'decimal', precision: size >> 16, scale: ((size & 0x7ff) ^ 0x400) - 0x400 };
    case 'varchar':
    case 'bpchar':
      return size < 0
        ? { kind: 'text' }
        : { kind: 'text', length: size, padded: name === 'bpchar' };
    case 'time':
      return { kind: 'time', digits };
    case 'timestamp':
    case 'timestamptz':
      return { kind: 'timestamp', digits, zoned: name === 'timestamptz' };
    default:
      return PLAIN[name] ?? { kind: 'other' };
  }
}

/** A column's values, as text where the copy knows no more of its type. */
export function selectAs(column: string, type: ColumnType): string {
  const name = quote(column);
  if (leafOf(type).kind !== 'other') return name;
  if (type.kind === 'array') return `${name}::text[]`;
  // A cast to text may say more than the type's own output does, as that of inet does.
  return `case when num_nonnulls(${name}) = 1 then concat(${name}) end`;
}

/** PostgreSQL's name for a type. An enum is one to create under `path`. */
export function typeName(type: ColumnType, path: readonly string[]): string | undefined {
  const digits = 'digits' in type && type.digits < 6 ? `(${type.digits})` : '';
  switch (type.kind) {
    case 'int': {
      const bits = type.bits + (type.signed ? 0 : 1);
      return bits <= 16 ? 'smallint' : bits <= 32 ? 'integer' : bits <= 64 ? 'bigint' : undefined;
    }
    case 'decimal':
      if (!type.precision) return 'numeric';
      return type.precision > 1000 ? undefined : `numeric(${type.precision},${type.scale ?? 0})`;
    case 'json':
      return type.binary ? 'jsonb' : 'json';
    case 'time':
      return type.digits > 6 ? undefined : `time${digits}`;
    case 'timestamp':
      return type.digits > 6 ? undefined : `${type.zoned ? 'timestamptz' : 'timestamp'}${digits}`;
    case 'enum':
      return type.labels.some((label) => Buffer.byteLength(label) > 63)
        ? undefined
        : quote(...path, type.name);
    case 'array': {
      const element = typeName(type.element, path);
      return element && `${element}[]`;
    }
    default:
      return NAMES[type.kind];
  }
}

const NAMES: Partial<Record<ColumnType['kind'], string>> = {
  bool: 'boolean',
  float32: 'real',
  float64: 'double precision',
  text: 'text',
  bytes: 'bytea',
  uuid: 'uuid',
  date: 'date',
  interval: 'interval',
};
