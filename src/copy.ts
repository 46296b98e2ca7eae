export type { CopyOptions, CopyProgress, CopyResult, Skipped } from '@rowkit/copy';
