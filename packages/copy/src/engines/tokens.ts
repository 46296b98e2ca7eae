const TOKEN =
  /--[^\n]*|\/\*[^]*?(?:\*\/|$)|(x?'[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*"|`[^`]*(?:``[^`]*)*`|\[[^\]]*\]|0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[\w$\u0080-\uffff]+|\S)/gi;

/**
 * The words, numbers, quoted things and signs of a definition, without its comments. SQLite and
 * DuckDB keep some parts of a schema only as such text.
 */
export function tokensOf(definition: string): string[] {
  return [...definition.matchAll(TOKEN)].flatMap(([, token]) => token ?? []);
}

/** A name or a string without its quotes. */
export function unquoted(token: string): string {
  const [mark = ''] = token;
  return `'"\``.includes(mark) ? token.slice(1, -1).replaceAll(mark + mark, mark) : token;
}
