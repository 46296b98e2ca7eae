import { refuseInexact, formatDecimal, parseDecimal, type Cell } from '@rowkit/core/driver';
import { refuse, textCodec, type Codec } from './codec.ts';

export const MONEY = 790;

/** The places that the session's `lc_monetary` keeps, and an amount as it writes one. */
export const MONEY_FORMAT = `select pg_catalog.scale(m::pg_catalog.numeric), m
  from (select 1111111.5::pg_catalog.money) as sample(m)`;

/** A number such as `1.50`, without the zeros at the end of its fraction. */
function plainAmount(text: string): { unscaled: bigint; scale: number } | undefined {
  const amount = parseDecimal(text.trim());
  for (; amount && amount.scale > 0 && amount.unscaled % 10n === 0n; amount.scale--) {
    amount.unscaled /= 10n;
  }
  return amount;
}

/** The codec for money, given the answer to {@link MONEY_FORMAT}. Its cell is the locale's text. */
export function moneyCodec(places: number, sample: string): Codec {
  const dotGroups = sample.includes('1.1');
  const point = /1(\D)5/.exec(sample)?.[1] ?? (dotGroups ? ',' : '.');

  function check(cell: Cell): void {
    const text = cell as string;
    if (dotGroups && /^\s*[+-]?[1-9]\d{0,2}\.\d{3}\s*$/.test(text)) {
      refuse(`in this lc_monetary the dot may mark thousands; write the amount with "${point}"`);
    }
    const fraction = text.split(point).find((part, index) => index > 0 && /^\d/.test(part)) ?? '';
    const amount = plainAmount(text);
    const scale = amount?.scale ?? /^\d*[1-9]/.exec(fraction)?.[0].length ?? 0;
    if (scale > places)
      refuseInexact(`the amount has more than the ${places} decimal places of money`);
    const units = amount && amount.unscaled * 10n ** BigInt(places - scale);
    if (units && BigInt.asIntN(64, units) !== units) refuse('the amount is out of range for money');
  }

  return {
    ...textCodec(MONEY, { kind: 'other', name: 'money' }, { limits: () => ({ check }) }),
    // Where a dot marks thousands, the server would read the number 1.5 as 15.
    text(cell) {
      const amount = plainAmount(cell as string);
      if (!amount) return cell as string;
      return formatDecimal(amount.unscaled, amount.scale).replace('.', point);
    },
  };
}
