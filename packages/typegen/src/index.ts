export { generateTypes } from './generate.ts';
export type { Generated, GenerateOptions } from './generate.ts';
export { moduleState, writeModule } from './module-file.ts';
export type { Problem } from './problem.ts';
