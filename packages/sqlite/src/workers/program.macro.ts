// The build runs this module, and puts the values of its exports in its place.

import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';

const path = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

// Core's readers bring this package's code along.
const licence = readFileSync(path('../../../../node_modules/lossless-json/LICENSE.md'), 'utf8');

const { output } = await build({
  input: path('inside/main.ts'),
  cwd: path('../../../..'),
  tsconfig: path('../../../../tsconfig.json'),
  platform: 'node',
  transform: { target: 'node20' },
  treeshake: { moduleSideEffects: false },
  write: false,
  output: { format: 'cjs', strict: true, codeSplitting: false, comments: false },
});

/** The whole of a worker's code. As text, it needs no file that a program's bundler would leave behind. */
export const program: string = `${output[0].code}\n/*! Includes code of lossless-json.\n\n${licence}*/`;
