export { rowkitDialect } from './dialect.ts';
export type { RowkitDialectOptions } from './dialect.ts';
