import { DbError } from '@rowkit/core';
import { ScriptSplitter, type Dialect } from '@rowkit/core/driver';
import { markerOf, SEPARATOR, type SectionMarker } from './markers.ts';

/** A comment between the statements of a file. */
export interface Comment {
  readonly text: string;
  readonly start: number;
  readonly line: number;
  /** How many statements come before it. */
  readonly after: number;
  readonly marker: SectionMarker | undefined;
}

/** Where the comments of a file stand among its statements. */
export interface Outline {
  readonly comments: readonly Comment[];
  readonly statements: number;
}

/** Outlines a file. A marker ends the statement before it even if that has no semicolon. */
export function outlineOf(text: string, dialect: Dialect): Outline {
  const comments: Comment[] = [];
  let statements = 0;
  let hasUp = false;
  const splitter = new ScriptSplitter(dialect, (comment, start) => {
    const form = markerOf(comment, text, start)?.form;
    return form === 'tool' || (form === 'plain' && hasUp) || SEPARATOR.test(comment);
  });
  try {
    for (const part of text.includes('--') ? splitter.end(text) : []) {
      if (part.kind !== 'comment') statements++;
      else {
        const marker = markerOf(part.text, text, part.start);
        hasUp ||= marker?.direction === 'up' && marker.form !== 'prose';
        comments.push({ ...part, after: statements, marker });
      }
    }
  } catch (error) {
    // A run meets the same fault, and reports it. Until then it must not hold up other migrations.
    if (!(error instanceof DbError)) throw error;
  }
  return { comments, statements };
}
