const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,5}))?$/i;

/** A decimal without the zeros that say nothing. Zero has neither part, and no sign. */
export interface Digits {
  readonly sign: '' | '-';
  readonly whole: string;
  readonly fraction: string;
}

/** The digits of `-1.50` or `15e-1`; `undefined` for other text. */
export function digitsOf(text: string): Digits | undefined {
  const match = DECIMAL.exec(text);
  if (!match) return undefined;
  const [, sign, before = '', after = '', exponent = 0] = match;
  const point = before.length + Number(exponent);
  const all = '0'.repeat(Math.max(-point, 0)) + (before + after).padEnd(point, '0');
  let end = all.length;
  while (end > 0 && all[end - 1] === '0') end--;
  const whole = all.slice(0, Math.max(point, 0)).replace(/^0+/, '');
  const fraction = all.slice(Math.max(point, 0), end);
  return { sign: sign === '-' && (whole || fraction) ? '-' : '', whole, fraction };
}

/** The one spelling that all equal decimals share. Other text stays as it is. */
export function plainDecimal(text: string): string {
  const digits = digitsOf(text);
  if (!digits) return text;
  return `${digits.sign}${digits.whole || '0'}${digits.fraction && `.${digits.fraction}`}`;
}

/** Whether the double nearest to a decimal is written with the same digits. */
export function survivesDouble(text: string): boolean {
  return plainDecimal(String(Number(text))) === plainDecimal(text);
}

/** Whether it is `NaN` or an infinity, as text. */
export function isSpecial(text: string): boolean {
  return text === 'NaN' || text === 'Infinity' || text === '-Infinity';
}
