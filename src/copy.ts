export * from '@rowkit/core';
export type { CopyOptions, CopyProgress, CopyResult, Skipped } from '@rowkit/copy';
export { copy } from './copy-between.ts';
