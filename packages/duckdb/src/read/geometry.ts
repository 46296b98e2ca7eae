import { duckdb } from '../native.ts';

const SHAPES = [
  'POINT',
  'LINESTRING',
  'POLYGON',
  'MULTIPOINT',
  'MULTILINESTRING',
  'MULTIPOLYGON',
  'GEOMETRYCOLLECTION',
];
const AXES = ['', 'Z ', 'M ', 'ZM '];

function coordinate(value: number): string {
  const size = Math.abs(value);
  if (size >= 1e-4 && size < 1e15) return String(value);
  // Outside that range DuckDB spells numbers differently from JavaScript.
  return duckdb.get_varchar(duckdb.create_double(value)).replace(/\.0$/, '');
}

/** The well-known text of a geometry, which DuckDB stores as little-endian well-known binary. */
export function geometryText(bytes: Uint8Array): string {
  const data = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let offset = 0;
  const word = (): number => data.getUint32((offset += 4) - 4, true);
  const double = (): number => data.getFloat64((offset += 8) - 8, true);
  const list = (item: () => string): string => {
    const items = Array.from({ length: word() }, item);
    return items.length === 0 ? 'EMPTY' : `(${items.join(', ')})`;
  };

  function geometry(named: boolean): string {
    offset++;
    const code = word();
    const shape = SHAPES[(code % 1000) - 1];
    const axes = AXES[Math.floor(code / 1000)]!;
    const vertex = (): number[] => Array.from({ length: 2 + axes.trim().length }, double);
    const line = (): string => list(() => vertex().map(coordinate).join(' '));
    let body: string;
    if (shape === 'POINT') {
      const point = vertex();
      const text = point.map(coordinate).join(' ');
      body = point.every(Number.isNaN) ? 'EMPTY' : named ? `(${text})` : text;
    } else if (shape === 'LINESTRING') body = line();
    else if (shape === 'POLYGON') body = list(line);
    else body = list(() => geometry(shape === 'GEOMETRYCOLLECTION'));
    return named ? `${shape} ${axes}${body}` : body;
  }
  return geometry(true);
}
