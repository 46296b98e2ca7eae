import { MYBATIS_MARKER, TERN_MARKER } from './markers.ts';
import type { Comment } from './outline.ts';

/** What a tool would have filled in before it ran the SQL. */
export interface Placeholder {
  readonly tool: string;
  readonly text: string;
  readonly line: number;
}

/** The tools that fill in every file, each with the marker by which its files are known. */
const TEMPLATES = [
  { tool: 'tern', marker: TERN_MARKER, pattern: /\{\{[^{}\n]*\}{0,2}/g },
  { tool: 'MyBatis', marker: MYBATIS_MARKER, pattern: /\$\{[\w:.-]+\}/g },
];

/** The first placeholder from `start` to `end` of a file. Inside a string it would be stored. */
export function findPlaceholder(
  text: string,
  comments: readonly Comment[],
  start: number,
  end: number,
): Placeholder | undefined {
  const template = TEMPLATES.find(({ marker }) => comments.some((each) => marker.test(each.text)));
  if (!template) return undefined;
  for (const found of text.slice(start, end).matchAll(template.pattern)) {
    const at = start + found.index;
    if (comments.some((each) => each.start <= at && at < each.start + each.text.length)) continue;
    return { tool: template.tool, text: found[0], line: text.slice(0, at).split('\n').length };
  }
  return undefined;
}
