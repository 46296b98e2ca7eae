/** PostgreSQL's bound on digits before the point, the widest of any engine. */
const MAX_EXPONENT = 131_072;

/** The decimal `unscaled` × 10^−`scale` in plain digits. `scale` is 0 or more. */
export function formatDecimal(unscaled: bigint | number, scale: number): string {
  if (scale === 0) return String(unscaled);
  const negative = unscaled < 0;
  const digits = String(negative ? -unscaled : unscaled).padStart(scale + 1, '0');
  return `${negative ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** `-1.50` or `15e-1` as an integer and a scale of 0 or more; `undefined` for other text. */
export function parseDecimal(text: string): { unscaled: bigint; scale: number } | undefined {
  const match = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/.exec(text);
  if (match === null) return undefined;
  const [, sign = '', whole = '', fraction = '', exponent = '0'] = match;
  const scale = fraction.length - Number(exponent);
  if (Math.abs(scale) > MAX_EXPONENT || whole.length > MAX_EXPONENT) return undefined;
  const zeros = scale < 0 ? '0'.repeat(-scale) : '';
  return { unscaled: BigInt(sign + whole + fraction + zeros), scale: Math.max(scale, 0) };
}

/** The same decimal at another scale; `undefined` if that would drop a digit other than 0. */
export function rescale(unscaled: bigint, from: number, to: number): bigint | undefined {
  if (to >= from) return to === from ? unscaled : unscaled * 10n ** BigInt(to - from);
  const divisor = 10n ** BigInt(from - to);
  return unscaled % divisor === 0n ? unscaled / divisor : undefined;
}

/** The integer that a decimal's text stands for; `undefined` if it is none. */
export function wholeDecimal(text: string): bigint | undefined {
  const decimal = parseDecimal(text);
  return decimal && rescale(decimal.unscaled, decimal.scale, 0);
}

/** An integer as its cell: a number when that is safe. */
export function narrowInteger(value: bigint): number | bigint {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : value;
}

/** The least and the greatest integer of a width. Both are infinite if the width is. */
export function integerRange(bits: number, signed: boolean): [bigint | number, bigint | number] {
  if (bits === Infinity) return [-Infinity, Infinity];
  const limit = 1n << BigInt(signed ? bits - 1 : bits);
  return [signed ? -limit : 0n, limit - 1n];
}
