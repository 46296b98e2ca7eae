import { DbError } from '../errors.ts';
import { checkLength, checkNesting } from '../limits.ts';
import { isWordPart } from './lexer.ts';
import { namedValues, type ColumnOptions } from './named-values.ts';
import { quoteName } from './quote-name.ts';

/** Longer than any marker. */
const MARKER_LENGTH = 12;

interface Rendered {
  text: string;
  readonly values: unknown[];
}

/** SQL together with its values. Any call takes one in place of `sql, params`. */
export class Fragment {
  readonly #texts: readonly string[];
  readonly #parts: readonly unknown[];
  readonly #depth: number;
  readonly #length: number;
  #rendered: Rendered | undefined;

  /** @internal `texts` surround `parts`, which are values or other fragments. */
  constructor(texts: readonly string[], parts: readonly unknown[]) {
    let depth = 0;
    let length = texts.reduce((sum, text) => sum + text.length, 0);
    for (const part of parts) {
      if (part instanceof Fragment) depth = Math.max(depth, part.#depth);
      length += part instanceof Fragment ? part.#length : MARKER_LENGTH;
    }
    checkNesting(depth + 1, 'a fragment');
    checkLength(length, 'a fragment');
    this.#texts = texts;
    this.#parts = parts;
    this.#depth = depth + 1;
    this.#length = length;
  }

  get [Symbol.toStringTag](): string {
    return 'Fragment';
  }

  /** @internal The text with `$n` markers, and their values. */
  render(): Rendered {
    if (!this.#rendered) this.#write((this.#rendered = { text: '', values: [] }), { glue: false });
    return this.#rendered;
  }

  #write(out: Rendered, state: { glue: boolean }): void {
    this.#texts.forEach((text, index) => {
      if (text !== '') {
        out.text += state.glue && isWordPart(text.charCodeAt(0)) ? ` ${text}` : text;
        state.glue = false;
      }
      if (index === this.#parts.length) return;
      const part = this.#parts[index];
      if (part instanceof Fragment) return part.#length > 0 ? part.#write(out, state) : undefined;
      const apart = text !== '' && !isWordPart(text.charCodeAt(text.length - 1));
      out.text += `${apart ? '' : ' '}$${out.values.push(part)}`;
      state.glue = true;
    });
  }
}

/** The `sql` tag and its builders. */
export interface SqlTag {
  (texts: TemplateStringsArray, ...values: readonly unknown[]): Fragment;
  /** A quoted identifier; several parts are joined by dots. */
  name(...parts: readonly string[]): Fragment;
  /** The fragments with `separator` (`, `) between them. A string separator is SQL text. */
  join(fragments: Iterable<Fragment>, separator?: Fragment | string): Fragment;
  /** `$1, $2, …` for one or more values. */
  list(values: Iterable<unknown>): Fragment;
  /** `fragment in (…)`, or false when there are no values. */
  in(fragment: Fragment, values: Iterable<unknown>): Fragment;
  /**
   * `("a", "b") values ($1, $2), …` for one object or several. A key that is `undefined` in all of
   * them is left out.
   *
   * @example
   * await db.exec(sql`insert into users ${sql.values(users)} on conflict do nothing`);
   */
  values(rows: object | Iterable<object>, options?: ColumnOptions): Fragment;
  /**
   * `"a" = $1, "b" = $2` for the keys that are not `undefined`.
   *
   * @example
   * await db.exec(sql`update users set ${sql.set(patch, { columns: ['name'] })} where id = ${id}`);
   */
  set(patch: object, options?: ColumnOptions): Fragment;
  /** Splices text as it is. Never pass it a user's input. */
  raw(text: string): Fragment;
}

function tag(texts: TemplateStringsArray, ...values: readonly unknown[]): Fragment {
  if (!Array.isArray(texts?.raw)) {
    throw new DbError('bind', 'sql is a template tag: write sql`…`, or sql.raw(text) to splice');
  }
  // An escape that JavaScript does not know, as in a regular expression, leaves no cooked text.
  const cooked = texts.raw.map((raw, index) => texts[index] ?? raw);
  const last = cooked.at(-1)!;
  // A comment at the end would swallow what follows this fragment in another.
  if (last.includes('--', last.lastIndexOf('\n') + 1)) cooked[cooked.length - 1] += '\n';
  return new Fragment(cooked, values);
}

function raw(text: string): Fragment {
  if (typeof text !== 'string') throw new DbError('bind', 'sql.raw takes a string');
  return new Fragment([text], []);
}

function itemsOf(items: Iterable<unknown>, builder: string): unknown[] {
  if (typeof items === 'object' && items !== null && Symbol.iterator in items) return [...items];
  throw new DbError('bind', `sql.${builder} takes an array`);
}

function separated(items: readonly unknown[], separator: Fragment): Fragment {
  const parts = items.flatMap((item, index) => (index === 0 ? [item] : [separator, item]));
  return new Fragment(new Array<string>(parts.length + 1).fill(''), parts);
}

function list(values: Iterable<unknown>): Fragment {
  const items = itemsOf(values, 'list');
  // The parentheses show that the array is meant as one item.
  if (items.length === 1 && Array.isArray(items[0])) return tag`(${items[0]})`;
  if (items.length > 0) return separated(items, raw(', '));
  throw new DbError('bind', 'sql.list needs at least one value; sql.in allows none');
}

function values(given: object | Iterable<object>, options?: ColumnOptions): Fragment {
  const several = typeof given === 'object' && given !== null && Symbol.iterator in given;
  const objects = several && !(given instanceof Map) ? [...given] : [given];
  if (objects.length === 0) throw new DbError('bind', 'sql.values needs at least one row');
  const { columns, rows } = namedValues('sql.values', objects, options);
  const texts: string[] = rows.flatMap((row) =>
    row.map((_, index) => (index === 0 ? '), (' : ', ')),
  );
  texts[0] = `(${columns.map((column) => quoteName(column)).join(', ')}) values (`;
  return new Fragment([...texts, ')'], rows.flat());
}

function set(patch: object, options?: ColumnOptions): Fragment {
  const { columns, rows } = namedValues('sql.set', [patch], options);
  const texts = columns.map((column, index) => `${index === 0 ? '' : ', '}${quoteName(column)} = `);
  return new Fragment([...texts, ''], rows[0]!);
}

/**
 * Builds SQL in which every interpolated value is bound, never spliced.
 *
 * @example
 * await db.query(sql`select * from ${sql.name('users')} where ${sql.in(sql`id`, ids)}`);
 */
export const sql: SqlTag = Object.assign(Object.defineProperty(tag, 'name', { writable: true }), {
  name: (...parts: readonly string[]) => raw(quoteName(...parts)),
  join: (fragments: Iterable<Fragment>, separator: Fragment | string = ', ') =>
    separated(
      itemsOf(fragments, 'join'),
      separator instanceof Fragment ? separator : raw(separator),
    ),
  list,
  in(fragment: Fragment, values: Iterable<unknown>): Fragment {
    if (!(fragment instanceof Fragment)) {
      throw new DbError('bind', 'sql.in takes a fragment first, such as sql.name("id")');
    }
    const items = itemsOf(values, 'in');
    return items.length === 0 ? raw('(1 = 0)') : tag`${fragment} in (${list(items)})`;
  },
  values,
  set,
  raw,
});
