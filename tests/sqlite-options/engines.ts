// Stands in for the engines when the conformance tests run under one of SQLite's options.
import { sqlite } from '../support/engines.ts';

export * from '../support/engines.ts';

export const engines = [sqlite];
