// Wrote data/api.txt from release 0.1.0 (commit 15916a1). It is never to be written again.
// npx tsx tests/released/write-api.ts <built checkout of the release>
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { apiMembers, ENTRIES } from './api-members.ts';

const fileOf = (path: string) => join(process.argv[2], path);
const options = { module: ts.ModuleKind.NodeNext, strict: true };
const program = ts.createProgram(Object.values(ENTRIES).map(fileOf), options);
const lines = Object.entries(ENTRIES).flatMap(([entry, path]) =>
  apiMembers(program, fileOf(path)).map((line) => `${entry} ${line}\n`),
);
writeFileSync(new URL('data/api.txt', import.meta.url), lines.join(''), { flag: 'wx' });
