import { readingOf, type Query } from '@rowkit/core/driver';
import { Catalog } from '../catalog.ts';
import { serverError } from '../errors.ts';
import { Columns } from '../read/columns.ts';
import { ask } from '../wire/ask.ts';
import type { Channel } from '../wire/channel.ts';
import type { Exchange } from '../wire/exchange.ts';
import { isPlanned } from './effects.ts';
import { needsValues, typeMarkers } from './marker-types.ts';
import { MarkerTyping } from './marker-typing.ts';
import { StatementNames } from './names.ts';
import { Parameters } from './parameters.ts';
import { parseAll } from './parser.ts';
import { proofsFor, type Proof } from './proof.ts';
import { withReadableRecords } from './record-columns.ts';
import { castsToOwnType, functionsWithMarkers, haveNamesakes, setsPath } from './search-path.ts';
import { StatementVariants } from './statement-variants.ts';
import { Statement } from './statement.ts';

/** No proof covers a function or a type that another process replaces, or a table that it hides. */
const MAX_AGE = 60_000;
const ALTERS_SCHEMA = /^(?:ALTER|DROP|DO)/;
const ALTERS_SESSION = /^(?:CREATE|DEALLOCATE|DISCARD)/;

/** Counts the changes that any session of this process has made to a schema. */
let schemaVersion = 0;
/** Counts the statements of this process that could have changed anything at all. */
let changes = 0;

/** What a session's statements need to know of it. */
export interface StatementOptions {
  readonly capacity: number;
  /** Whether a pooler is known to stand before the server. */
  readonly pooler: boolean;
  /** What the login gave as the ID of the server's process. */
  readonly processId: number;
}

/** Describes a session's statements, and keeps those that are worth it. */
export class Statements {
  readonly catalog: Catalog;
  /**
   * Numbers the stretches of time in which a statement that the server has accepted once is taken
   * to stay valid: a transaction, whose locks see to that, or else an unbroken run of calls.
   */
  period = 0;
  /** The least time that describing a statement has taken, which is next to all the network's. */
  latency = Infinity;
  readonly #channel: Channel;
  readonly #options: StatementOptions;
  readonly #cache: StatementVariants;
  readonly #names: StatementNames;
  #direct: boolean | undefined;
  #schemaVersion = schemaVersion;
  #uncommittedChange = false;
  #sessionChanged = false;
  /** Counts the times that the search path may have changed. */
  #path = 0;
  /** Whether the end of the transaction may change it back. */
  #localPath = false;

  constructor(channel: Channel, options: StatementOptions) {
    this.catalog = new Catalog(channel);
    this.#channel = channel;
    this.#options = options;
    this.#names = new StatementNames(channel);
    this.#cache = new StatementVariants(options.capacity, (statement) => {
      this.#free([statement, ...statement.proofs]);
    });
  }

  /** The statement for these values, if it needs no round trip. */
  find(query: Query, values: readonly unknown[]): Statement | undefined {
    if (this.#schemaVersion !== schemaVersion) this.#clear();
    const statement = this.#cache.get(query.text, values);
    if (!statement || statement.parameters.count !== values.length) return undefined;
    if (statement.path !== undefined && statement.path !== this.#path) return undefined;
    return Date.now() - statement.describedAt < MAX_AGE ? statement : undefined;
  }

  /** Asks the server about a statement. Unless it is for one use only, `find` then has it. */
  async describe(query: Query, values: readonly unknown[], once = false): Promise<Statement> {
    const channel = this.#channel;
    const cacheable = !once && this.#options.capacity > 0 && isPlanned(query);
    const named = cacheable && (await this.isDirect());
    const typing = new MarkerTyping(channel, this.catalog, query, values);
    const nextName = (): string => (named ? this.#names.next() : '');
    const wanted = values.length > 0 ? proofsFor(typing.reading, nextName) : [];
    const path = this.#path;
    let kept: readonly Proof[] = [];
    try {
      if (!named) await settled(wanted.map((proof) => proof.askShape(channel)));
      const started = performance.now();
      const { accepted, proofs } = await typeMarkers(typing, wanted);
      this.latency = Math.min(this.latency, performance.now() - started);
      const { text, oids } = accepted.draft;
      const codecs = await this.catalog.load([...oids, ...accepted.columns.map(({ oid }) => oid)]);
      const parameters = Parameters.of(typing, accepted, codecs.slice(0, oids.length));
      const results = codecs.slice(oids.length);
      const readable = await withReadableRecords(typing, accepted.draft, results);
      const columns = new Columns(accepted.columns, readable);
      const provable = proofs.length === wanted.length || !typing.reading.writes;
      const keeps = cacheable && provable && oids.every((oid) => this.catalog.isFixed(oid));
      const description = { text, parameters, columns, proofs: keeps || !named ? proofs : [] };
      const statement = new Statement(query, keeps ? nextName() : '', description);
      statement.describedIn = this.period;
      if (keeps && (await this.#dependsOnPath(query, accepted.types))) statement.path = path;
      if (keeps) this.#cache.set(query.text, values, typing.variants, statement);
      kept = statement.proofs;
      return statement;
    } finally {
      this.#free(wanted.filter((proof) => !kept.includes(proof)));
    }
  }

  /** Throws what the server finds wrong with a statement, whatever its values. */
  async check(query: Query): Promise<void> {
    const [answer] = await parseAll(this.#channel, [{ text: query.text, oids: [] }]);
    const { error } = answer!;
    if (error && !needsValues(error, readingOf(query).markers)) throw serverError(error);
  }

  /** Whether the statement is to be sent behind its proofs this time. */
  needsProof(statement: Statement): boolean {
    if (statement.proofs.length === 0) return false;
    if (statement.writes) return true;
    // Without a name a proof is a query of its own, too dear for every read.
    return statement.name === '' ? this.#sessionChanged : statement.provenAt !== changes;
  }

  /** Takes note of a statement that has gone out, and gives the count of changes before it. */
  sent(query: Query, statement: Statement): number {
    statement.sent = statement.name !== '';
    if (statement.setsPath) this.#changePath();
    if (statement.calls) {
      // A function may give every name another meaning.
      if (this.#channel.inTransaction) this.period++;
      this.#sessionChanged ||= statement.name === '' && readingOf(query).session === 'changes';
    }
    return statement.onlyReads ? changes : changes++;
  }

  /** Takes note of the reply to a statement, for which `sent` gave `sentAt`. */
  answered(statement: Statement, { bound, failed }: Exchange, sentAt = -1): void {
    if (bound > 0) {
      statement.parsed = true;
      statement.provenAt = sentAt;
    } else if (failed && !statement.parsed) {
      // The server may have refused its Parse, or skipped it.
      this.evict(statement);
    }
    if (!statement.onlyReads) changes++;
  }

  /** Takes note of a statement of a script or other than a query, by the tag that it ended with. */
  ranCommand(query: Query, tag: string): void {
    changes++;
    this.period++;
    this.#sessionChanged ||= query.control === undefined;
    // What is created may hide another of its name, from every session unless it is temporary.
    const creates = tag.startsWith('CREATE') && readingOf(query).session !== 'changes';
    const alters = creates || ALTERS_SCHEMA.test(tag);
    // Other sessions see the change at the commit, and this one loses it at a rollback.
    const ends = !this.#channel.inTransaction || tag === 'ROLLBACK' || tag === 'COMMIT';
    if (ends && this.#localPath) {
      this.#path++;
      this.#localPath = this.#channel.inTransaction;
    }
    if (setsPath(query)) this.#changePath();
    if (alters || (ends && this.#uncommittedChange)) schemaVersion++;
    else if (ALTERS_SESSION.test(tag)) this.#clear();
    this.#uncommittedChange = this.#channel.inTransaction && (alters || this.#uncommittedChange);
  }

  evict(statement: Statement): void {
    this.#cache.delete(statement);
  }

  /**
   * Whether no pooler is in the way. One makes up the process ID that it gives its client. It may parse a named statement
   * again on another server, where no proof would hold.
   */
  async isDirect(): Promise<boolean> {
    if (this.#options.pooler) return false;
    if (this.#direct !== undefined) return this.#direct;
    const [row] = await ask(this.#channel, 'select pg_catalog.pg_backend_pid()');
    return (this.#direct = Number(row?.[0]) === this.#options.processId);
  }

  #changePath(): void {
    this.#path++;
    this.#localPath = true;
  }

  /** The catalog is asked only in a session whose path has changed. */
  async #dependsOnPath(query: Query, types: readonly number[]): Promise<boolean> {
    if (types.length === 0) return false;
    if (castsToOwnType(query, types)) return true;
    const names = functionsWithMarkers(query);
    return names.length > 0 && (this.#path === 0 || haveNamesakes(this.#channel, names));
  }

  #free(named: readonly { readonly name: string }[]): void {
    for (const { name } of named) this.#names.free(name);
  }

  #clear(): void {
    this.#schemaVersion = schemaVersion;
    this.#cache.clear();
  }
}

/** As `Promise.all`, but leaves nothing in flight when it fails. */
async function settled(requests: Promise<void>[]): Promise<void> {
  await Promise.allSettled(requests);
  await Promise.all(requests);
}
