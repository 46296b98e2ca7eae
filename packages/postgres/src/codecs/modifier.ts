import { encoderOf, type Codec } from './codec.ts';

/** The modifiers of numeric and of character types are this much more than what they say. */
export const MODIFIER_OFFSET = 4;

/**
 * The codec for values that are stored in a column of this type and modifier, which is -1 if the
 * column has none. It refuses all that the server would round or cut.
 */
export function withModifier(codec: Codec, modifier: number): Codec {
  const limits = codec.limits?.(modifier);
  if (!limits) return codec;
  const [first, second] = [codec.check, limits.check];
  const check: Codec['check'] =
    first && second ? (cell) => (first(cell), second(cell)) : (first ?? second);
  return { ...codec, type: limits.type ?? codec.type, check, limits: undefined };
}

/** Checks a part of an array's, a record's or a range's literal, which the server gets as it is. */
export function partCheck(codec: Codec): (text: string | null | undefined) => void {
  const encode = encoderOf(codec);
  return (text) => {
    if (typeof text === 'string' && encode(text) !== text) codec.check?.(text);
  };
}
