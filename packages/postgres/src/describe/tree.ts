/** A node of the server's tree, such as `{VAR :varno 1 …}`. */
export class TreeNode {
  readonly tag: string;
  readonly fields = new Map<string, Item>();

  constructor(tag: string) {
    this.tag = tag;
  }

  /** A plain field. One that this version of the server lacks is empty. */
  text(name: string): string {
    const item = this.fields.get(name);
    return typeof item === 'string' ? item : '';
  }

  /** A field that holds a number. One that this version of the server lacks is 0. */
  number(name: string): number {
    return Number(this.text(name));
  }

  node(name: string): TreeNode | undefined {
    const item = this.fields.get(name);
    return item instanceof TreeNode ? item : undefined;
  }

  /** A list of nodes. An item of any other kind is `undefined`, so that positions hold. */
  nodes(name: string): (TreeNode | undefined)[] {
    return nodesIn(this.fields.get(name));
  }

  /** Whether a field holds a node or a list. */
  has(name: string): boolean {
    return typeof this.fields.get(name) === 'object';
  }
}

/** A part of a tree. */
export type Item = string | TreeNode | Item[];

/** The nodes of a list. */
export function nodesIn(list: Item | undefined): (TreeNode | undefined)[] {
  return Array.isArray(list)
    ? list.map((item) => (item instanceof TreeNode ? item : undefined))
    : [];
}

/** A backslash escapes brackets and white space in a name. */
const TOKEN = /[(){}]|(?:\\[^]|[^ \n\t(){}\\])+/g;

/** Reads the text that the server writes for a tree. Gives nothing if it is not well-formed. */
export function parseTree(text: string): { top: Item; all: TreeNode[] } | undefined {
  const all: TreeNode[] = [];
  const open: Item[][] = [[]];
  for (const [token] of text.matchAll(TOKEN)) {
    if (token === '(' || token === '{') {
      open.push([token]);
    } else if (token === ')' || token === '}') {
      const [opener, ...items] = open.pop()!;
      if (opener !== (token === ')' ? '(' : '{') || open.length === 0) return undefined;
      const node = token === '}' ? nodeOf(items) : undefined;
      if (node) all.push(node);
      open.at(-1)!.push(node ?? items);
    } else {
      open.at(-1)!.push(token);
    }
  }
  const [top] = open[0]!;
  return open.length === 1 && top ? { top, all } : undefined;
}

function nodeOf([tag, ...items]: Item[]): TreeNode {
  const node = new TreeNode(typeof tag === 'string' ? tag : '');
  for (let i = 0; i < items.length; i++) {
    const label = items[i];
    // What follows a label is its value, even a name that starts with a colon.
    if (typeof label === 'string' && label.startsWith(':')) {
      node.fields.set(label.slice(1), items[++i] ?? '');
    }
  }
  return node;
}
