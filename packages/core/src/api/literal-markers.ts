// The lexer again, for the compiler. Each type gives `Unsure` rather than guess, and rather than
// slow the compiler down or run into its limit of 1000 steps.

/** The text cannot be read for certain. */
export type Unsure = false;

type Steps = readonly unknown[];
type MaxSteps = 300;

/** The characters between tokens. */
export type Space = ' ' | '\t' | '\n' | '\v' | '\f' | '\r';
type Characters<S> = S extends `${infer First}${infer Rest}` ? First | Characters<Rest> : never;
/** A colon directly after one of these starts no marker. */
type Glue = Characters<'\'"`)]}:'>;
type Apart = Space | Characters<'!#%&(*+,-./;<=>?@[\\^{|~'>;
/** What a `:name` surely is a marker after. After a `[` it may be a slice. */
export type BeforeName = Exclude<Apart, '['>;
/** `'0'` to `'9'`. */
export type Digit = Characters<'0123456789'>;

/** What opens a string, a quoted name or a comment on DuckDB and PostgreSQL. */
export type StandardOpeners = ["'", '"', '--', '/*'];
/** The same on SQLite. */
export type BracketOpeners = [...StandardOpeners, '`', '['];

/** The text before the first of `Openers`. */
type Before<S, Openers> = Openers extends [infer First extends string, ...infer Others]
  ? Before<S extends `${infer Head}${First}${string}` ? Head : S, Others>
  : S;

/** For text that starts with a string, name or comment: what stands in for it, and the rest. */
type Skip<S> = S extends `--${infer Comment}\n${infer Rest}`
  ? Comment extends `${string}\r${infer AfterReturn}`
    ? AfterReturn extends ''
      ? [' ', Rest]
      : Unsure
    : [' ', Rest]
  : S extends `--${infer Comment}`
    ? Comment extends `${string}\r${string}`
      ? Unsure
      : [' ', '']
    : S extends `/*${infer Comment}*/${infer Rest}`
      ? `${Comment}*` extends `${string}/*${string}`
        ? Unsure
        : [' ', Rest]
      : SkipQuoted<S>;

type SkipQuoted<S> = S extends `${infer Quote extends "'" | '"' | '`' | '['}${infer Body}`
  ? Body extends `${string}${Quote extends '[' ? ']' : Quote}${infer Rest}`
    ? ['"', Rest]
    : Unsure
  : Unsure;

type Strip<
  S,
  Openers,
  Done extends string = '',
  Taken extends Steps = [],
> = Taken['length'] extends MaxSteps
  ? Unsure
  : Before<S, Openers> extends infer Head extends string
    ? S extends Head
      ? `${Done}${Head}`
      : Skip<S extends `${Head}${infer Tail}` ? Tail : never> extends [
            infer StandIn extends string,
            infer Rest,
          ]
        ? Strip<Rest, Openers, `${Done}${Head}${StandIn}`, [...Taken, 0]>
        : Unsure
    : never;

/** The SQL with `"` for each string and quoted name, and a space for each comment. */
export type CodeOf<S, Openers> = S extends `${string}${'e' | 'E'}'${string}\\'${string}`
  ? Unsure
  : Strip<S, Openers>;

/** The name or number that `S` starts with, and the rest. */
type Word<S, Done extends string = '', Taken extends Steps = []> = Taken['length'] extends MaxSteps
  ? Unsure
  : S extends `${infer First}${infer Rest}`
    ? First extends Apart | Glue | '$'
      ? [Done, S]
      : Word<Rest, `${Done}${First}`, [...Taken, 0]>
    : [Done, ''];

/** The words that follow a `$`, such as `'1' | 'id'`. A dollar quote makes it unsure. */
export type DollarWords<
  Code,
  Found = never,
  Taken extends Steps = [],
> = Taken['length'] extends MaxSteps
  ? Unsure
  : Code extends `${infer Head}$${infer Tail}`
    ? [Head, Word<Tail>] extends [`${string}${Apart | Glue}`, [infer Name, infer Rest]]
      ? DollarWords<Rest, Found | Exclude<Name, ''>, [...Taken, 0]>
      : Unsure
    : Found;

/** The names of the `:name` markers that follow one of `Lead`. */
export type ColonNames<
  Code,
  Lead extends string,
  Found = never,
  Taken extends Steps = [],
> = Taken['length'] extends MaxSteps
  ? Found
  : Code extends `${infer Head}:${infer Tail}`
    ? [Head, Word<Tail>] extends [`${string}${Lead}`, [infer Name, infer Rest]]
      ? ColonNames<Rest, Lead, Found | Exclude<Name, '' | `${Digit}${string}`>, [...Taken, 0]>
      : ColonNames<Tail, Lead, Found, [...Taken, 0]>
    : Found;

/** The number of each `?`, such as `'1' | '2'`. A `?1` makes it unsure. */
export type QuestionNumbers<
  Code,
  Found = never,
  Taken extends Steps = [0],
> = Taken['length'] extends MaxSteps
  ? Unsure
  : Code extends `${string}?${infer Rest}`
    ? Rest extends `${Digit}${string}`
      ? Unsure
      : QuestionNumbers<Rest, Found | `${Taken['length']}`, [...Taken, 0]>
    : Found;
