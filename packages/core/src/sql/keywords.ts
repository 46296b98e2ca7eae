/** A set of the words in `text`. */
export function wordSet(text: string): ReadonlySet<string> {
  return new Set(text.split(/\s+/));
}

/** The verbs that write rows. */
export const WRITING_VERBS = wordSet('insert replace update delete merge');

/** Keywords after which a whole expression starts. */
export const BEFORE_EXPRESSION = wordSet(
  'select distinct all where having qualify on by returning and or not case when then else if',
);

/** Keywords that an operand follows, so that they are never one themselves. */
export const BEFORE_OPERAND: ReadonlySet<string> = new Set([
  ...BEFORE_EXPRESSION,
  ...wordSet('in is between like ilike glob escape to zone from for any some array variadic'),
  ...wordSet('values limit offset using'),
]);

/** Functions that give one of their arguments. */
export const CHOOSERS: ReadonlySet<string> = wordSet('coalesce ifnull nullif greatest least');
