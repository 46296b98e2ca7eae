import fc from 'fast-check';

/** A value for a column, with its exact text, and a type in which both lose nothing. */
export interface Sample {
  type: string;
  wide: string;
  value: unknown;
  literal: string | null;
}

const digits = (most: number) => fc.stringMatching(new RegExp(`^[0-9]{1,${most}}$`));
const as = (value: unknown, literal = String(value)) => ({ value, literal });

const decimalText = fc
  .tuple(fc.constantFrom('', '-'), digits(11), fc.option(digits(7)))
  .map(([sign, whole, fraction]) => sign + whole + (fraction === null ? '' : `.${fraction}`));
// Adding 0 turns -0 into 0.
const number = fc.oneof(
  decimalText.map((text) => as(Number(text) + 0)),
  fc.constantFrom(0.1 + 0.2, 1560704964.331047, 2 ** 31, -(2 ** 15), 1.5, 7).map((n) => as(n)),
);
const numeric = fc.oneof(
  number,
  decimalText.map((text) => as(text)),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map((n) => as(n)),
);

const date = fc
  .tuple(fc.integer({ min: -2e4, max: 4e4 }), fc.constantFrom(0, 1, 500, 1000, 45_296_780))
  .map(([day, time]) => new Date(day * 86_400_000 + time));
const isoText = (at: Date) => `${at.toISOString().replace('T', ' ').slice(0, -1)}`;
const instant = fc.oneof(
  date.map((at) => as(at, isoText(at))),
  date.map((at) => as(isoText(at))),
  date.map((at) => as(isoText(at).slice(0, 10))),
);
const time = digits(6).map((fraction) => as(`12:34:56.${fraction}`));
const text = fc.oneof(
  fc
    .constantFrom('007', '01234', 'n/a', '1e3', ' 1', 't', '', "it's", '$1', '{a}', 'é😀')
    .map((s) => as(s)),
  fc.constantFrom(42, 1.5, -7, true).map((value) => as(value)),
);
const list = fc.array(number, { maxLength: 3 }).map((items) =>
  as(
    items.map(({ value }) => value),
    items.map(({ literal }) => literal).join(),
  ),
);

function column(
  types: string[],
  wide: string,
  values: fc.Arbitrary<{ value: unknown; literal: string }>,
) {
  const nullable = fc.oneof(
    { arbitrary: values, weight: 6 },
    { arbitrary: fc.constant({ value: null, literal: null }), weight: 1 },
  );
  return fc
    .tuple(fc.constantFrom(...types), nullable, nullable)
    .map(([type, ...both]) => both.map((it): Sample => ({ type, wide, ...it })));
}

/** Two values for one column. The type `mood` is an enum. */
export function samples(engine: string) {
  const isPostgres = engine === 'postgres';
  const only = <T>(forPostgres: T[], forDuckdb: T[] = []) => (isPostgres ? forPostgres : forDuckdb);
  const exact = isPostgres ? 'numeric' : 'decimal(38,18)';
  const [open, close] = isPostgres ? '{}' : '[]';
  return fc.oneof(
    column(['smallint', 'integer', 'bigint'], exact, numeric),
    column(
      [
        'decimal(6,2)',
        'decimal(20,7)',
        'decimal(12,0)',
        ...only(['numeric', 'numeric(9,-2)', 'money']),
      ],
      exact,
      numeric,
    ),
    column(['double precision'], 'double precision', number),
    column(['text', 'varchar', ...only(['varchar(3)'])], 'text', text),
    column(
      [
        'date',
        'timestamp',
        'timestamp(0)',
        'timestamp(3)',
        'timestamptz',
        ...only(['timestamptz(1)']),
      ],
      'timestamp',
      instant,
    ),
    column(['time', ...only(['time(2)', 'interval(1)'])], isPostgres ? 'interval' : 'time', time),
    column(
      ['boolean'],
      'boolean',
      fc.constantFrom(true, false, 'true').map((it) => as(it)),
    ),
    column(
      ['mood'],
      'text',
      fc.constantFrom('sad', 'ok').map((it) => as(it)),
    ),
    column(
      ['uuid'],
      'uuid',
      fc.uuid().map((it) => as(it)),
    ),
    column(
      ['integer[]', 'decimal(14,3)[]'],
      `${exact}[]`,
      list.map((it) => ({ ...it, literal: open + it.literal + close })),
    ),
  );
}
