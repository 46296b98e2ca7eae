// The proleptic Gregorian calendar, past the years that `Date` covers. Year 0 is 1 BC.

const DAYS_PER_400_YEARS = 146_097;
const MONTH_LENGTHS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const MARCH_OF_YEAR_0_TO_EPOCH = 719_468;

/** The number with zeros before it, up to `digits`. */
export function pad(value: number, digits: number): string {
  return String(value).padStart(digits, '0');
}

/** `.123` for 123 000 000 nanoseconds: the shortest exact fraction, and nothing for 0. */
export function formatFraction(nanos: number): string {
  return nanos === 0 ? '' : `.${pad(nanos, 9).replace(/0+$/, '')}`;
}

/** The nanoseconds in the digits after a decimal point; NaN if they hold less than one. */
export function parseFraction(digits = ''): number {
  return /[1-9]/.test(digits.slice(9)) ? NaN : Number(digits.slice(0, 9).padEnd(9, '0'));
}

/** Days since 1970 as `2024-02-29`, `-000043-03-15`, `+012000-01-01`, `infinity` or `-infinity`. */
export function formatDate(days: number): string {
  if (!Number.isFinite(days)) return days > 0 ? 'infinity' : '-infinity';
  // Years are counted from March, which puts the leap day last.
  const sinceYear0 = days + MARCH_OF_YEAR_0_TO_EPOCH;
  const era = Math.floor(sinceYear0 / DAYS_PER_400_YEARS);
  const ofEra = sinceYear0 - era * DAYS_PER_400_YEARS;
  const leapDays = ((ofEra / 1460) | 0) - ((ofEra / 36_524) | 0) + ((ofEra / 146_096) | 0);
  const years = ((ofEra - leapDays) / 365) | 0;
  const ofYear = ofEra - (365 * years + (years >> 2) - ((years / 100) | 0));
  const sinceMarch = ((5 * ofYear + 2) / 153) | 0;
  const day = ofYear - (((153 * sinceMarch + 2) / 5) | 0) + 1;
  const month = sinceMarch < 10 ? sinceMarch + 3 : sinceMarch - 9;
  const year = years + era * 400 + (month <= 2 ? 1 : 0);
  const yearText =
    year >= 0 && year <= 9999 ? pad(year, 4) : (year < 0 ? '-' : '+') + pad(Math.abs(year), 6);
  return `${yearText}-${pad(month, 2)}-${pad(day, 2)}`;
}

/** The inverse of {@link formatDate}; `undefined` for other text, or a day that does not exist. */
export function parseDate(text: string): number | undefined {
  if (text === 'infinity') return Infinity;
  if (text === '-infinity') return -Infinity;
  const match = /^(\d{4}|[+-]\d{6,7})-(\d\d)-(\d\d)$/.exec(text);
  if (match === null) return undefined;
  return daysOf(Number(match[1]), Number(match[2]), Number(match[3]));
}

/** Days since 1970; `undefined` for a day that does not exist. */
export function daysOf(year: number, month: number, day: number): number | undefined {
  const isLeap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  const length = month === 2 && isLeap ? 29 : (MONTH_LENGTHS[month - 1] ?? 0);
  if (day < 1 || day > length) return undefined;
  const years = month <= 2 ? year - 1 : year;
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  const ofYear = (((153 * ((month + 9) % 12) + 2) / 5) | 0) + day - 1;
  return years * 365 + leapDays + ofYear - MARCH_OF_YEAR_0_TO_EPOCH;
}

/** Nanoseconds since midnight as `23:59:59.123456`, with the shortest exact fraction. */
export function formatTime(nanos: number): string {
  const seconds = Math.floor(nanos / 1e9);
  const hours = pad((seconds / 3600) | 0, 2);
  const minutes = pad(((seconds / 60) | 0) % 60, 2);
  return `${hours}:${minutes}:${pad(seconds % 60, 2)}${formatFraction(nanos % 1e9)}`;
}

/** The inverse of {@link formatTime}, up to `24:00`; seconds are optional. Else `undefined`. */
export function parseTime(text: string): number | undefined {
  const match = /^(\d\d):([0-5]\d)(?::([0-5]\d)(?:\.(\d+))?)?$/.exec(text);
  if (match === null) return undefined;
  const seconds = Number(match[1]) * 3600 + Number(match[2]) * 60 + Number(match[3] ?? 0);
  const nanos = seconds * 1e9 + parseFraction(match[4]);
  return nanos <= 86_400e9 ? nanos : undefined;
}
