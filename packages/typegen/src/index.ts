export type { Position } from './find-calls.ts';
