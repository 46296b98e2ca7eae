const TOKEN =
  /--[^\n\r]*|\/\*[^]*?\*\/|[eE]'[^'\\]*(?:(?:\\[^]|'')[^'\\]*)*'|'[^']*'|(?:"[^"]*")+|(\$(?:[a-zA-Z_]\w*)?\$)[^]*?\1|[\w$\u0080-\uffff]+|\S/g;
const MARKER = /^\$\d+$/;
const ENDS_SET_LIST = new Set(['from', 'where', 'returning', 'when', ')', ';', '']);

/** A marker that is the whole of what a statement stores in a column. */
export interface Assignment {
  /** As it is written in the statement. */
  readonly table: string;
  /** A name, or a position among all of the table's columns. */
  readonly column: string | number;
  readonly marker: number;
}

/** Finds the plain cases: `values ($1, $2)` of an INSERT, and `set name = $1` of an UPDATE. */
export function findAssignments(text: string): Assignment[] {
  const tokens = (text.match(TOKEN) ?? [])
    .filter((token) => !token.startsWith('--') && !token.startsWith('/*'))
    .map((token) => (token.startsWith('"') ? token : token.replace(/[A-Z]+/g, lowerCase)));
  const found: Assignment[] = [];
  let table = '';
  let at = 0;
  const peek = (ahead = 0): string => tokens[at + ahead] ?? '';
  const accept = (token: string): boolean => peek() === token && ++at > 0;

  /** Reads items between commas, up to a token that ends the list. */
  function list(isEnd: (token: string) => boolean): string[][] {
    const items: string[][] = [[]];
    for (let depth = 0; at < tokens.length && (depth > 0 || !isEnd(peek())); at++) {
      const token = peek();
      if (token === '(' || token === '[' || token === 'case') depth++;
      else if (token === ')' || token === ']' || token === 'end') depth--;
      if (depth === 0 && token === ',') items.push([]);
      else items.at(-1)!.push(token);
    }
    return items;
  }

  function parenthesized(): string[][] | undefined {
    if (!accept('(')) return undefined;
    const items = list((token) => token === ')');
    at++;
    return items;
  }

  function note(column: string | number | undefined, [value = '', more]: string[]): void {
    if (column === undefined || table === '' || more !== undefined || !MARKER.test(value)) return;
    const name = typeof column === 'string' ? unquoted(column) : column;
    found.push({ table, column: name, marker: Number(value.slice(1)) - 1 });
  }

  function readTable(): void {
    accept('only');
    table = tokens[at++] ?? '';
    while (accept('.')) table += `.${tokens[at++]}`;
    if (accept('as')) at++;
  }

  function readInsert(): void {
    if (accept('into')) readTable();
    const columns = parenthesized()?.map(([name, more]) => (more === undefined ? name : undefined));
    if (accept('overriding')) at += 2;
    if (!accept('values')) return;
    do parenthesized()?.forEach((item, i) => note(columns ? columns[i] : i, item));
    while (accept(','));
  }

  while (at < tokens.length) {
    const before = peek(-1);
    if (accept('insert')) readInsert();
    else if (accept('merge')) {
      if (accept('into')) readTable();
    } else if (accept('update')) {
      if (peek() !== 'set' && before !== 'for' && before !== 'key') readTable();
    } else if (accept('set')) {
      for (const [name, equals, ...value] of list((token) => ENDS_SET_LIST.has(token))) {
        if (equals === '=') note(name, value);
      }
    } else at++;
  }
  return found;
}

function lowerCase(letters: string): string {
  return letters.toLowerCase();
}

function unquoted(name: string): string {
  return name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name;
}
