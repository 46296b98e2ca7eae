import { beforeAll, describe, expect, test } from 'vitest';
import { invalidApi, validApi } from './api-cases.ts';
import { invalidCalls, validCalls } from './call-cases.ts';
import { compile } from './compile.ts';
import { invalidEveryday, validEveryday } from './everyday-cases.ts';

const PRELUDE = `import { connect, open, sql, t, Interval, Timestamp } from 'rowkit';
import type { CallOptions, Conn, Infer, Params, Pool, Queryable, Sql, Tx } from 'rowkit';
import { expectTypeOf } from 'vitest';
`;
const valid = { ...validCalls, ...validApi, ...validEveryday };
const invalid = { ...invalidCalls, ...invalidApi, ...invalidEveryday };
let messages: (source: string) => string[];

beforeAll(() => {
  const sources = [...Object.values(valid), ...Object.values(invalid).map(([code]) => code)];
  messages = compile(sources.map((source) => PRELUDE + source));
});

describe('the compiler accepts', () => {
  test.each(Object.entries(valid))('%s', (_, code) => {
    expect(messages(PRELUDE + code)).toEqual([]);
  });
});

describe('the compiler refuses', () => {
  test.each(Object.entries(invalid))('%s', (_, [code, message]) => {
    expect(messages(PRELUDE + code)).toEqual([expect.stringContaining(message)]);
  });
});
