// What `bindValues` would say about a call, as far as its types show. Each type here gives a
// message, or `Fine`.

import type {
  BeforeName,
  BracketOpeners,
  CodeOf,
  ColonNames,
  Digit,
  DollarWords,
  QuestionNumbers,
  Space,
  StandardOpeners,
  Unsure,
} from './literal-markers.ts';

/** The call is right, or may be. */
export type Fine = true;

/** The engine is not known here, so a call has a problem only if it has one on all of them. */
export type LiteralProblem<S, P> =
  CodeProblem<CodeOf<S, StandardOpeners>, P> extends infer Problem
    ? Fine extends Problem
      ? Fine
      : Fine extends CodeProblem<CodeOf<S, BracketOpeners>, P>
        ? Fine
        : Problem
    : never;

type CodeProblem<Code, P, Words = DollarWords<Code>> = Code extends string
  ? Unsure extends Words
    ? Fine
    : P extends undefined | readonly []
      ? BareProblem<Code, Words>
      : P extends readonly unknown[]
        ? ArrayProblem<Code, Numbered<Words>, P>
        : ObjectProblem<Code, Words, P>
  : Fine;

type Numbered<Words> = Extract<Words, `${Digit}${string}`>;

/** `Message`, unless it was built from no marker at all. */
type Either<Message, Otherwise = Fine> = [Message] extends [never] ? Otherwise : Message;

/** Statements in which `$1` may be the parameter of something that they define. */
type Defining = `${string}${'prepare' | 'create' | 'explain'}${Space | '(' | '"'}${string}`;
/** What only a value can follow, so that a `?` is no operator and a `:` no slice or key. */
type BeforeValue = `${'=' | '<' | '>' | ',' | '(' | 'select' | 'like' | 'limit'} ` | '(' | ',';

/** Without values the text reaches the engine untouched, so fewer things are surely markers. */
type BareProblem<Code extends string, Words> =
  Lowercase<Code> extends Defining
    ? Fine
    : Either<
        `no value for ${`$${Words & string}` | `:${ColonNames<Code, BeforeValue | '='> & string}`}`,
        `${Code} ` extends `${string}${BeforeValue}?${Space | ',' | ')' | ';'}${string}`
          ? 'no value for ?'
          : Fine
      >;

type ArrayProblem<Code, Numbers, P extends readonly unknown[]> = number extends P['length']
  ? Fine
  : P['length'] extends Required<P>['length']
    ? CountProblem<Either<Numbers, QuestionNumbers<Code>>, Positions<P>>
    : Fine;

/** `'1' | '2'` for two values. */
type Positions<P extends readonly unknown[]> = Exclude<Numbered<keyof [0, ...P]>, '0'>;

/** Numbers that are not written the usual way, such as `$01`. */
type Unusual<Numbers> = Numbers extends `${infer N extends number}`
  ? number extends N
    ? Numbers
    : never
  : Numbers;

type CountProblem<Numbers, Given extends string> = [Unusual<Numbers>] extends [never]
  ? Either<
      `no value for parameter ${Exclude<Numbers, Given> & string}`,
      Either<`no marker for value ${Exclude<Given, Numbers>}`>
    >
  : Fine;

type ObjectProblem<Code, Words, P> =
  ShowsAllKeys<P> extends true
    ? Either<
        `marker $${Numbered<Words>} needs an array of values, not an object`,
        Either<`no value named ${Exclude<Words | ColonNames<Code, BeforeName>, keyof P> & string}`>
      >
    : Fine;

/** False for `object`, which may be anything, and for a class with private members. */
type ShowsAllKeys<P> = [keyof P] extends [never]
  ? string extends P
    ? true
    : false
  : Pick<P, keyof P> extends P
    ? true
    : false;
