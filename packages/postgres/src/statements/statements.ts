import { StatementCache, type Query } from '@rowkit/core/driver';
import { Catalog } from '../catalog.ts';
import { serverError } from '../errors.ts';
import { Columns } from '../read/columns.ts';
import type { Channel } from '../wire/channel.ts';
import { isPlanned } from './effects.ts';
import { exactMarkers } from './exact-markers.ts';
import { needsValues, parseFor } from './marker-types.ts';
import { StatementNames } from './names.ts';
import { ownType } from './own-type.ts';
import { Parser } from './parser.ts';
import { Statement } from './statement.ts';

/** The server keeps a marker's type when its column is altered elsewhere, and gives no sign. */
const MAX_AGE = 60_000;
const MARKER = /\$\d/;
const ALTERS_SCHEMA = /^(?:ALTER|DROP)/;
const ALTERS_SESSION = /^(?:CREATE|DEALLOCATE|DISCARD|DO)/;

/** Counts the changes that any session of this process has made to a schema. */
let schemaVersion = 0;

interface Entry {
  /** For values that have no type of their own at any `open` marker. */
  readonly statement: Statement | undefined;
  open: readonly number[];
}

/** Describes a session's statements, and keeps those that are worth it. */
export class Statements {
  readonly catalog: Catalog;
  /**
   * Numbers the stretches of time in which a statement that the server has accepted once is taken
   * to stay valid: a transaction, whose locks see to that, or else an unbroken run of calls.
   */
  period = 0;
  readonly #channel: Channel;
  readonly #cache: StatementCache<Entry>;
  readonly #caches: boolean;
  readonly #names: StatementNames | undefined;
  #schemaVersion = schemaVersion;
  #uncommittedChange = false;

  /** Without `named`, only descriptions are kept, and nothing in the server. */
  constructor(channel: Channel, capacity: number, named: boolean) {
    this.catalog = new Catalog(channel);
    this.#channel = channel;
    this.#caches = capacity > 0;
    this.#names = named && this.#caches ? new StatementNames(channel) : undefined;
    this.#cache = new StatementCache(capacity, ({ statement }) => {
      if (statement) this.#names?.free(statement.name);
    });
  }

  /** The statement for these values, if it needs no round trip. */
  find(query: Query, values: readonly unknown[]): Statement | undefined {
    if (this.#schemaVersion !== schemaVersion) this.#clear();
    const entry = this.#cache.get(query.text);
    if (!entry) return undefined;
    const key = keyOf(query, values, entry.open);
    const statement = key === query.text ? entry.statement : this.#cache.get(key)?.statement;
    if (!statement || statement.markerCount !== values.length) return undefined;
    return Date.now() - statement.describedAt < MAX_AGE ? statement : undefined;
  }

  /** Asks the server about a statement. Unless it is for one use only, `find` then has it. */
  async describe(query: Query, values: readonly unknown[], once = false): Promise<Statement> {
    const kept = !once && this.#caches && isPlanned(query);
    const parser = this.#parser(query, kept);
    let statement: Statement | undefined;
    try {
      const { name, oids, columns, open } = await parseFor(parser, query, values);
      const codecs = await this.catalog.load([...oids, ...columns.map(({ oid }) => oid)]);
      const results = new Columns(columns, codecs.slice(oids.length));
      const key = keyOf(query, values, open);
      const markers = await exactMarkers(this.#channel, query, codecs.slice(0, oids.length));
      statement = new Statement(query, name, markers, results);
      statement.key = key;
      statement.describedIn = statement.provenIn = this.period;
      if (kept) this.#keep(query, statement, open);
      return statement;
    } finally {
      parser.finish(statement?.name);
    }
  }

  /** Throws what the server finds wrong with a statement, whatever its values. */
  async check(query: Query): Promise<void> {
    const parser = this.#parser(query, false);
    if (await parser.parse(query.text, [])) return;
    if (!MARKER.test(query.text) || !needsValues(parser.error!)) throw serverError(parser.error!);
    await parser.recover();
  }

  evict(statement: Statement): void {
    if (this.#cache.get(statement.key)?.statement === statement) this.#cache.delete(statement.key);
  }

  /** Takes note of a statement other than a query, by the tag that it completed with. */
  ranCommand(tag: string): void {
    this.period++;
    const alters = ALTERS_SCHEMA.test(tag);
    // Other sessions see the change at the commit, and this one loses it at a rollback.
    const ends = !this.#channel.inTransaction || tag === 'ROLLBACK' || tag === 'COMMIT';
    if (alters || (ends && this.#uncommittedChange)) schemaVersion++;
    else if (ALTERS_SESSION.test(tag)) this.#clear();
    this.#uncommittedChange = this.#channel.inTransaction && (alters || this.#uncommittedChange);
  }

  #parser(query: Query, named: boolean): Parser {
    return new Parser(this.#channel, named ? this.#names : undefined, MARKER.test(query.text));
  }

  #keep(query: Query, statement: Statement, open: readonly number[]): void {
    if (statement.key !== query.text) {
      const plain = this.#cache.get(query.text);
      if (plain) plain.open = open;
      else this.#cache.set(query.text, { statement: undefined, open });
    }
    this.#cache.set(statement.key, { statement, open });
  }

  #clear(): void {
    this.#schemaVersion = schemaVersion;
    this.#cache.clear();
  }
}

function keyOf({ text }: Query, values: readonly unknown[], open: readonly number[]): string {
  let types = '';
  for (const index of open) {
    const codec = ownType(values[index]);
    if (codec) types += `\0${index}:${codec.oid}`;
  }
  return text + types;
}
