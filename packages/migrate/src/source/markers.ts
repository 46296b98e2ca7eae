import type { Direction } from '../migration.ts';

/** A comment that starts one half of a file. */
export interface SectionMarker {
  readonly direction: Direction;
  /**
   * `tool`: it can mean nothing else. `plain`: just Up or Down. `titled`: that, with more words
   * after a colon or "migration". `prose`: a sentence that starts with the word.
   */
  readonly form: 'tool' | 'plain' | 'titled' | 'prose';
}

/** The comment by which a script opts out of its transaction. */
export const NO_TRANSACTION = '-- rowkit:no-transaction';

/** The line between the halves of a file of tern's. */
export const TERN_MARKER = /^-+\s*create above \/ (drop) below\s*-*\s*$/i;
/** The line between the halves of a file of MyBatis's. */
export const MYBATIS_MARKER = /^--\s*\/\/.*@(undo)\b/i;

/** Each pattern's group is the word for the direction. The first that matches counts. */
const SECTION_MARKERS: readonly (readonly [RegExp, SectionMarker['form']])[] = [
  [/^--\s*(?:migrate:|\+goose\s+|\+migrate\s+)(up|down)\b/i, 'tool'], // dbmate, goose, sql-migrate
  [TERN_MARKER, 'tool'],
  [MYBATIS_MARKER, 'tool'],
  [/^--.*!(Up|Down)s\b/, 'tool'], // Play
  [/^--[\s-]*(up|down)(?:\s+migration)?[\s:.-]*$/i, 'plain'], // node-pg-migrate, sqlite
  [/^--[\s-]*(up|down)(?:\s+migration|\s*[:(]|\s+-)/i, 'titled'],
  [/^--\s+(up|down)\b/i, 'prose'],
];

/** Comments after which Drizzle, goose and sql-migrate start a new statement. */
export const SEPARATOR =
  /^--(>\s*statement-breakpoint|\s*\+(goose|migrate)\s+Statement(Begin|End))/i;
/** goose's opt-out, which holds for both halves. */
export const FILE_OPT_OUT = /^--\s*\+goose\s+no transaction\b/i;
/** Those of dbmate, sql-migrate and tern, which hold for the half that they stand in. */
export const SECTION_OPT_OUT =
  /^--\s*(migrate:\w+\s.*\btransaction:false\b|\+migrate\s.*\bnotransaction\b|-*\s*tern:\s*disable-tx\b)/i;
/** rowkit's and sqlx's, which count before the first statement. */
export const LEADING_OPT_OUT = /^--\s*(rowkit\s*:\s*)?no-transaction(\s|$)/i;
/** Any directive of rowkit's, also a misspelt one. */
export const DIRECTIVE = /^--\s*rowkit\s*:\s*(\S*)/i;
/** Has goose put environment variables into the SQL. */
export const SUBSTITUTION = /^--\s*\+goose\s+envsub(st)?\s+on\b/i;
/** Has MyBatis end statements with something other than a semicolon. */
export const DELIMITER = /^--\s*(\/\/\s*)?@DELIMITER\s+(?!;(\s|$))\S/i;

/** Reads the comment that starts at `start` in `text` as a section marker. */
export function markerOf(comment: string, text: string, start: number): SectionMarker | undefined {
  for (const [pattern, form] of SECTION_MARKERS) {
    const word = pattern.exec(comment)?.[1];
    if (word === undefined) continue;
    const before = text.slice(text.lastIndexOf('\n', start) + 1, start);
    if (form !== 'tool' && before.trim() !== '') return undefined;
    return { direction: word.toLowerCase() === 'up' ? 'up' : 'down', form };
  }
  return undefined;
}
