import type { TableColumn } from '@rowkit/core/driver';
import { columnType } from '../read/column-type.ts';
import { encode } from '../write/encode.ts';
import { enforcingEncoder } from '../write/enforcing-encoder.ts';
import type { FoundTable } from './table.ts';

const ROWID: TableColumn = {
  name: 'rowid',
  type: columnType('integer'),
  hidden: true,
  encode: enforcingEncoder('integer'),
};

/** A table's columns, each with its encoder. */
export function columnsOf({ columns: found, strict, hasRowid }: FoundTable): TableColumn[] {
  const keyIsRowid = hasRowid && found.every(({ pk }) => pk <= 1);
  const columns = found.map(({ name, type, hidden, pk }): TableColumn => {
    const enforced = strict || (keyIsRowid && pk === 1 && type.toUpperCase() === 'INTEGER');
    return {
      name,
      type: columnType(type),
      generated: hidden > 1 ? 'computed' : undefined,
      hidden: hidden === 1,
      encode: enforced ? enforcingEncoder(type) : encode,
    };
  });
  // Core matches names without regard to case or underscores, and a real column comes first.
  const taken = new Set(found.map(({ name }) => name.toLowerCase().replaceAll('_', '')));
  return hasRowid && !taken.has('rowid') ? [...columns, ROWID] : columns;
}
