import type { Call, Position } from './find-calls.ts';

/** Something in a source file that keeps the module from being written. */
export interface Problem extends Position {
  /** The file's full path. */
  readonly file: string;
  readonly message: string;
}

/** An escape, a line's end, or one character, of a literal as it is written. */
const UNIT = /\\(?:u\{[\da-f]+\}|u[\da-f]{4}|x[\da-f]{2}|\r\n|[^])|\r\n|[^]/gi;

/** Where the character at `offset` of a call's text is written. */
export function positionIn(call: Call, offset: number): Position {
  let { line, column } = call;
  // The opening quote comes before the text.
  let read = -1;
  for (const [unit] of call.written.matchAll(UNIT)) {
    if (read >= offset) break;
    const endsLine = /[\r\n]$/.test(unit);
    const isPair = unit.startsWith('\\u{') && parseInt(unit.slice(3), 16) > 0xffff;
    if (!endsLine || !unit.startsWith('\\')) read += isPair ? 2 : 1;
    [line, column] = endsLine ? [line + 1, 1] : [line, column + unit.length];
  }
  return { line, column };
}
