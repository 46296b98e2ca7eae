// The text in which a caller may give an array, a record or a range. These functions find its
// parts, so that each can be checked. Whether the whole is well formed is for the server to say.

/** A part of an array's or a record's literal. */
export function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

interface Part {
  /** Without its quotes and escapes. */
  text: string;
  /** How much of `text` ends in a quoted or escaped character; -1 if it has none. */
  quotedTo: number;
}

const SPACE = /[ \t\n\r\v\f]/;

function split(literal: string, separators: string, skipsSpace: boolean): Part[] {
  let part: Part = { text: '', quotedTo: -1 };
  const parts = [part];
  let inQuotes = false;
  for (let at = 0; at < literal.length; at++) {
    const char = literal[at]!;
    const escapes = char === '\\' || (inQuotes && char === '"' && literal[at + 1] === '"');
    if (escapes || inQuotes || char === '"') {
      if (escapes) part.text += literal[++at] ?? '';
      else if (char === '"') inQuotes = !inQuotes;
      else part.text += char;
      part.quotedTo = part.text.length;
    } else if (separators.includes(char)) parts.push((part = { text: '', quotedTo: -1 }));
    else if (!skipsSpace || part.text !== '' || !SPACE.test(char)) part.text += char;
  }
  return parts;
}

/** The elements of `{a, "b c", NULL}` or `[0:1]={{1},{2}}` that are not null. */
export function arrayItems(literal: string, delimiter: string): string[] {
  return split(literal.slice(literal.indexOf('{') + 1), `{}${delimiter}`, true).flatMap(
    ({ text, quotedTo }) => {
      let end = text.length;
      while (end > Math.max(quotedTo, 0) && SPACE.test(text[end - 1]!)) end--;
      const item = text.slice(0, end);
      return quotedTo < 0 && /^(?:null)?$/i.test(item) ? [] : [item];
    },
  );
}

/** The fields of `(1,"a b",)`. */
export function recordFields(literal: string): (string | null)[] {
  const inner = literal.slice(literal.indexOf('(') + 1, literal.lastIndexOf(')'));
  return split(inner, ',', false).map(({ text, quotedTo }) =>
    text || quotedTo >= 0 ? text : null,
  );
}

/** The bounds in `[a,b)` or `{[a,b), (c,)}`, where they are dates or times. */
export function rangeBounds(literal: string): string[] {
  return split(literal, '{}[](),', true).flatMap(({ text }) => text.trim() || []);
}
