#!/usr/bin/env node
import { CommanderError } from 'commander';
import { printFailure } from './output.ts';
import { createProgram, type Flags } from './program.ts';

// A reader that goes away, as `| head` does, must not stop a migration halfway.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') process.exitCode = 1;
  });
}

const program = createProgram();
try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    printFailure(error, program.opts<Flags>());
    process.exitCode = 1;
  }
}
