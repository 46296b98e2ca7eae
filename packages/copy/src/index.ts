export type { CopyOptions, CopyProgress, CopyResult, Skipped } from './api.ts';
