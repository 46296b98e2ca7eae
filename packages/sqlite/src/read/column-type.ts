import type { DataType } from '@rowkit/core/driver';

const DECIMAL = /^(?:decimal|numeric)\w*\s*\(\s*\d+\s*,\s*(\d+)\s*\)/i;

/** The type of a column that was declared so. */
export function columnType(declared: string | null): DataType {
  const scale = DECIMAL.exec(declared ?? '')?.[1];
  const type = { kind: 'dynamic', name: declared || 'any' } as const;
  return scale === undefined ? type : { ...type, scale: Number(scale) };
}
