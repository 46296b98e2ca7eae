export type { CopyOptions, CopyProgress, CopyResult, Skipped } from './api.ts';
export { copy } from './copy.ts';
