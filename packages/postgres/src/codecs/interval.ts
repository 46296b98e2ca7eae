import { refuseInexact } from '@rowkit/core/driver';
import { Interval } from '@rowkit/core';
import { int32At } from '../wire/bytes.ts';
import { binaryCodec, checkSize, refuse, type Codec, type Limits } from './codec.ts';
import { HOUR, MINUTE, readIntervalText, type IntervalAmounts } from './interval-text.ts';

/** A modifier has a bit for each of the column's fields, and below those its precision. */
const FIELD_BITS = { second: 12, minute: 11, hour: 10, day: 3, month: 1, year: 2 };
const MINUTE_TO_SECOND = (1 << FIELD_BITS.minute) | (1 << FIELD_BITS.second);
const INFINITIES = [
  new Interval(2 ** 31 - 1, 2 ** 31 - 1, 2n ** 63n - 1n),
  new Interval(-(2 ** 31), -(2 ** 31), -(2n ** 63n)),
];

function limits(modifier: number): Limits {
  const fields = modifier >> 16;
  const [least] = Object.entries(FIELD_BITS).find(([, bit]) => fields & (1 << bit)) ?? ['second'];
  const digits = Math.min(modifier & 0xffff, 6);
  const step = least === 'hour' ? HOUR : least === 'minute' ? MINUTE : 10n ** BigInt(6 - digits);
  const kept = least === 'second' ? `${digits} digits of a second's fraction` : `whole ${least}s`;

  function checkAmounts({ months, days, microseconds }: Interval | IntervalAmounts): void {
    const hasTime = least === 'second' || least === 'minute' || least === 'hour';
    const dropped =
      (hasTime ? microseconds % step : microseconds) ||
      (!hasTime && least !== 'day' && days) ||
      (least === 'year' && BigInt(months) % 12n);
    if (dropped) refuseInexact(`the column keeps only ${kept} of an interval`);
  }

  return {
    check(cell) {
      if (cell instanceof Interval) {
        if (modifier >= 0 && !INFINITIES.some((infinity) => infinity.equals(cell)))
          checkAmounts(cell);
        return;
      }
      const amounts = readIntervalText(cell as string);
      if (amounts.rounded) refuseInexact('the server would round a fraction in the interval');
      // The server reads such text by the column's fields in a literal or COPY, but not in a marker.
      const { unitless } = amounts;
      if (unitless === 'number' ? least !== 'second' : unitless && fields === MINUTE_TO_SECOND) {
        refuse("the interval's text needs its units, as in 5 days or 00:01:30");
      }
      checkAmounts(amounts);
    },
  };
}

export const interval: Codec = binaryCodec(
  1186,
  { kind: 'interval', name: 'interval' },
  {
    read(bytes, start, end) {
      checkSize(start, end, 16);
      const micros = bytes.readBigInt64BE(start);
      return new Interval(int32At(bytes, start + 12), int32At(bytes, start + 8), micros);
    },
    write(out, cell) {
      if (!(cell instanceof Interval)) return false;
      out.int64(cell.microseconds);
      out.int32(cell.days);
      out.int32(cell.months);
      return true;
    },
    limits,
  },
);
