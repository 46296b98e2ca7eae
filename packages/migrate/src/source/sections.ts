import type { Dialect } from '@rowkit/core/driver';
import { MigrationError, type Place } from '../errors.ts';
import type { Direction } from '../migration.ts';
import {
  DELIMITER,
  DIRECTIVE,
  FILE_OPT_OUT,
  LEADING_OPT_OUT,
  NO_TRANSACTION,
  SECTION_OPT_OUT,
  SUBSTITUTION,
  type SectionMarker,
} from './markers.ts';
import { outlineOf, type Comment, type Outline } from './outline.ts';
import { findPlaceholder } from './placeholders.ts';
import type { Script } from './script.ts';

/** The halves of one file. */
export interface Sections {
  readonly up: Script;
  readonly down: Script | undefined;
  /** The marker of a down half that holds statements. */
  readonly downMarker: Comment | undefined;
}

/** What an error quotes from a file. */
type Quoted = Pick<Comment, 'text' | 'line'>;

interface Markers {
  readonly up?: Comment | undefined;
  readonly down?: Comment | undefined;
  readonly fault?: readonly [Comment, string] | undefined;
}

/** Splits normalized text at its markers. With no down marker, all of it is the up. */
export function toSections(text: string, dialect: Dialect, place: Place): Sections {
  const outline = outlineOf(text, dialect);
  const markers = findMarkers(outline);
  const { up, down } = markers;
  const half = (from?: Comment, to?: Comment): Script =>
    cut(text, outline, markers, place, from, to);
  if (!down) return { up: half(), down: undefined, downMarker: undefined };
  const reversed = up !== undefined && down.start < up.start;
  const downMarker = (reversed ? up.after : outline.statements) > down.after ? down : undefined;
  return reversed
    ? { up: half(up), down: half(down, up), downMarker }
    : { up: half(undefined, down), down: half(down), downMarker };
}

/** Reads the normalized text of a down file, which has no halves. */
export function toDownScript(text: string, dialect: Dialect, place: Place): Script {
  const outline = outlineOf(text, dialect);
  const { up, down } = findMarkers(outline);
  const fault = up && down && ([up, 'has no place in a down file'] as const);
  return cut(text, outline, { fault }, place);
}

function findMarkers({ comments, statements }: Outline): Markers {
  const all = (direction: Direction, ...forms: SectionMarker['form'][]): Comment[] =>
    comments.filter(({ marker }) => marker?.direction === direction && forms.includes(marker.form));
  // In a file with a tool's markers, a plain "-- down" is a remark.
  const sure = comments.some(({ marker }) => marker?.form === 'tool') ? 'tool' : 'plain';
  const [up, secondUp] = all('up', sure);
  const [down, secondDown] = all('down', sure);
  const announced = all('up', 'plain', 'titled').length > 0;

  if (!down) {
    const between = ({ after }: Comment): boolean => after > 0 && after < statements;
    const titled = all('down', 'plain', 'titled').find(between);
    if (titled && announced) return { up, down: titled };
    const followed = ({ after }: Comment): boolean => after < statements;
    const doubtful =
      titled ??
      (up && all('down', 'titled').find(followed)) ??
      (announced ? all('down', 'prose').find(between) : undefined);
    const message = 'may start a down half; make it "-- Down" if it does, and reword it if not';
    return { up, fault: doubtful && [doubtful, message] };
  }
  const second = secondDown ?? (secondUp && secondUp.start > down.start ? secondUp : undefined);
  let fault: Markers['fault'];
  if (second) fault = [second, 'comes a second time; a file has one up and one down'];
  else if (up && (up.start > down.start ? down.after > 0 : up.after > 0 && sure === 'tool')) {
    fault = [up, 'has statements before it that belong to neither half'];
  } else if (!up && !announced && sure === 'plain' && down.after === 0 && statements > 0) {
    fault = [down, 'leaves nothing to apply; reword it, or put "-- Up" before it'];
  }
  return { up, down, fault };
}

function cut(
  text: string,
  { comments }: Outline,
  markers: Markers,
  place: Place,
  from?: Comment,
  to?: Comment,
): Script {
  const refusal = ({ text: comment, line }: Quoted, fault: string): MigrationError =>
    new MigrationError('bad-file', `"${comment.trim()}" ${fault}`, { ...place, line });
  const [start, end] = [from?.start ?? 0, to?.start ?? text.length];
  const own = comments.filter((each) => each.start >= start && each.start < end);
  // What stands above an up marker speaks for the whole file.
  const above = comments.filter(
    (each) =>
      each.after === 0 && each.start < Math.min(markers.up?.start ?? 0, markers.down?.start ?? 0),
  );
  const leading = [...above, ...own.filter(({ after }) => after === (from?.after ?? 0))];

  const misspelt = leading.find(
    (each) => DIRECTIVE.test(each.text) && !LEADING_OPT_OUT.test(each.text),
  );
  if (misspelt)
    throw refusal(misspelt, `is an unknown directive; the only one is ${NO_TRANSACTION}`);
  const find = (among: readonly Comment[], pattern: RegExp): Comment | undefined =>
    among.find((each) => pattern.test(each.text));
  const optOut =
    find(leading, LEADING_OPT_OUT) ?? find(own, SECTION_OPT_OUT) ?? find(comments, FILE_OPT_OUT);
  const substitution = find(comments, SUBSTITUTION);
  const delimiter = find(own, DELIMITER);
  const placeholder = findPlaceholder(text, comments, start, end);
  const fault: readonly [Quoted, string] | undefined =
    markers.fault ??
    (substitution && [substitution, 'is not supported; write the values into the SQL']) ??
    (delimiter && [delimiter, 'is not supported; remove it, and end each statement with ;']) ??
    (placeholder && [
      placeholder,
      `is a placeholder of ${placeholder.tool}'s, and none is filled in; write its value`,
    ]);
  return {
    text: text.slice(start, end),
    file: place.file,
    linesBefore: (from?.line ?? 1) - 1,
    transactional: !optOut,
    fault: fault && refusal(...fault),
  };
}
