import { DbError } from '@rowkit/core';
import type { MarkerUse } from '@rowkit/core/driver';
import { bool } from '../codecs/numbers.ts';
import { dialect } from '../dialect.ts';
import type { ServerFields } from '../errors.ts';
import type { Question } from './parser.ts';

/** A stretch of a statement's text, and what stands in its place. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** What a draft is made from. */
export interface DraftOptions {
  /** The OID for each occurrence of a marker; 0 leaves it to the server. */
  readonly types: readonly number[];
  /** Whether the server is to type each assigned or compared occurrence by itself. */
  readonly apart: boolean;
  /** They replace all that they cover, markers too. */
  readonly edits?: readonly Edit[];
}

/**
 * A statement with types for its markers. A parameter has one type, so a marker that is repeated
 * where it needs several becomes several parameters. Otherwise the text stays as it is.
 */
export class Draft implements Question {
  readonly text: string;
  readonly oids: number[];
  /** For each occurrence, the index of its parameter. */
  readonly parameterOf: readonly number[];
  /** For each parameter, its first occurrence. */
  readonly occurrenceOf: number[];
  readonly options: DraftOptions;
  readonly #edits: readonly Edit[];

  constructor(text: string, markers: readonly MarkerUse[], count: number, options: DraftOptions) {
    const { types, apart, edits = [] } = options;
    const parameters = new Map<string, number>();
    const renumbered: Edit[] = [];
    this.options = options;
    this.oids = new Array<number>(count).fill(0);
    this.occurrenceOf = new Array<number>(count).fill(-1);
    this.parameterOf = markers.map(({ index, start, end, place }, at) => {
      const oid = place.kind === 'null-test' ? bool.oid : types[at]!;
      const key = `${index} ${oid} ${roleOf(markers[at]!, oid, apart)}`;
      let parameter = parameters.get(key);
      if (parameter === undefined) {
        parameter = this.occurrenceOf[index] === -1 ? index : this.oids.length;
        parameters.set(key, parameter);
        this.oids[parameter] = oid;
        this.occurrenceOf[parameter] = at;
      }
      if (parameter !== index) renumbered.push({ start, end, text: `$${parameter + 1}` });
      return parameter;
    });
    if (this.oids.length > dialect.maxParameters) {
      throw new DbError(
        'limit',
        'the repeated markers need more parameters than a statement takes',
      );
    }

    let copied = 0;
    let result = '';
    this.#edits = [...edits, ...renumbered]
      .sort((a, b) => a.start - b.start)
      .filter((edit) => {
        if (edit.start < copied) return false;
        result += text.slice(copied, edit.start) + edit.text;
        copied = edit.end;
        return true;
      });
    this.text = result + text.slice(copied);
  }

  /** An error about the draft, with its position in the statement as that was written. */
  placed(error: ServerFields): ServerFields {
    if (error.position === undefined) return error;
    let position = Number(error.position);
    for (const { start, end, text } of this.#edits) {
      if (start + text.length < position) position -= text.length - (end - start);
    }
    return { ...error, position: String(position) };
  }
}

/** Occurrences of one marker with one type and one role share a parameter. */
function roleOf({ place, start }: MarkerUse, oid: number, apart: boolean): string | number {
  if (place.kind === 'null-test') return place.kind;
  if (oid === 0 && !apart) return '';
  // Two columns of one type may differ in what they keep of a value.
  if (place.kind === 'assigned') return `${place.table.sql} ${place.sql ?? place.column}`;
  return place.kind === 'compared' && oid === 0 ? start : '';
}
