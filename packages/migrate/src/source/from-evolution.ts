/** Play's comments may also start with `#`. Only comments come before its first marker. */
const HEAD = /^(?:[ \t]*(?:(?:#|--).*)?\n)*?(?:#|--).*!Ups.*/;

/** The SQL that an evolution of Play's stands for, line for line. Nothing if `text` is not one. */
export function fromEvolution(text: string): string | undefined {
  const head = HEAD.exec(text)?.[0];
  if (head === undefined) return undefined;
  // Play reads a doubled semicolon as one, also within a string.
  const body = text
    .slice(head.length)
    .replace(/^#(?=.*!Downs)/m, '--')
    .replaceAll(';;', ';');
  return head.replace(/^[ \t]*#/gm, '--') + body;
}
