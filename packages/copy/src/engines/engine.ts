import type { Conn, Queryable } from '@rowkit/core';
import type { Skipped } from '../api.ts';
import type { ColumnType } from '../schema/column-type.ts';
import type { Column, DefaultFunction, Schema, Sequence, Table } from '../schema/schema.ts';

/** What a copy needs of one engine. */
export interface Engine {
  readonly title: string;
  /** Whether types belong to values, so that a column's own is only a hint. */
  readonly dynamic: boolean;
  readonly reader: Reader;
  readonly writer: Writer;
}

/** Describes what a database holds. */
export interface Reader {
  /** Describes the schema of that name, or else the current one. */
  schema(db: Queryable, name: string | undefined): Promise<Schema>;
  /** Readies a table for being read whole, and corrects its description by what it holds. */
  examine?(db: Queryable, table: Table, skipped: Skipped[]): Promise<void>;
  /** Whether a column holds text that is not valid Unicode, and so is read with U+FFFD in it. */
  holdsBrokenText?(db: Queryable, table: Table, column: Column): Promise<boolean>;
  /** The expression that gives the very bytes of such text. */
  selectBytes?(column: string): string;
  /** As many of a table's first rows as the engine itself can give as CSV for those types. */
  readCsv?(
    db: Queryable,
    table: Table,
    columns: readonly Pick<Column, 'name' | 'type'>[],
  ): AsyncIterable<CsvChunk>;
}

/** Whole rows of CSV, in which NULL is an empty field without quotes. */
export interface CsvChunk {
  readonly bytes: Uint8Array;
  readonly count: number;
  /** What follows FROM in a query for the rows after these. */
  readonly rest: string;
}

/** A column's type on the target. */
export interface TargetType {
  readonly type: ColumnType;
  readonly native: string;
  /** Whether the name is the copy's own choice, so that an enum in it has yet to be created. */
  readonly fresh?: boolean;
}

/** A column to create. A constant default is a literal of the target. */
export interface NewColumn extends TargetType, Pick<Column, 'name' | 'notNull' | 'default'> {}

/** A table to create, with only what the target can hold. */
export interface NewTable extends Pick<Table, 'name' | 'keys' | 'indexes' | 'foreignKeys'> {
  readonly columns: NewColumn[];
}

/** All that is to be written. Tables are in the order of their loading. */
export interface Blueprint {
  readonly schema: Schema;
  readonly created: readonly NewTable[];
  /** Tables of the target that are there already, and empty. */
  readonly filled: readonly Table[];
  readonly order: readonly string[];
  readonly sequences: readonly Sequence[];
}

/** The statements that run around the loading of the rows. */
export interface Script {
  readonly before: string[];
  readonly after: string[];
}

/** The rows for some columns of a table, ready to be loaded. */
export interface Load {
  readonly table: string;
  readonly columns: readonly string[];
  into(table: string, schema: string | undefined): Promise<void>;
}

/** What an engine's schemas can hold. */
export interface Abilities {
  /** Whether names that differ in the case of ASCII letters are the same. */
  readonly foldsCase: boolean;
  readonly nameBytes: number;
  /** The columns that each of its tables has by itself, whose names no other may take. */
  readonly systemColumns?: readonly string[];
  /** Whether it has sequences; if not, it can only number a primary key of one integer. */
  readonly sequences: boolean;
  /** Whether a column can count by itself, with no sequence beside it. */
  readonly identities: boolean;
  /** Whether foreign keys may cascade, be deferred, form cycles, and leave old rows unchecked. */
  readonly fullForeignKeys: boolean;
  /** Whether the type of an array leaves its dimensions and bounds open. */
  readonly openArrays?: boolean;
  readonly functions: Readonly<Partial<Record<DefaultFunction, string>>>;
}

/** Creates tables, and makes room for their rows. */
export interface Writer {
  readonly abilities: Abilities;
  /** The engine's name for a type, if it has one that holds the same. */
  typeName(type: ColumnType, path: readonly string[]): string | undefined;
  /** What a name of a type means. */
  resolveType(db: Queryable, native: string): Promise<ColumnType>;
  /** Whether `resolveType` needs a transaction that may write. */
  readonly resolvesByWriting?: boolean;
  /** Whether it knows a type that another database of the same engine has. */
  hasType?(db: Queryable, native: string): Promise<boolean>;
  /** Tells the values of a type that the engine would not keep as they are. */
  refuses(target: TargetType): ((value: unknown) => boolean) | undefined;
  /** The expression that gives a column's values as `type`. */
  select(column: string, type: ColumnType): string;
  canIndex(type: ColumnType): boolean;
  bytesLiteral(hex: string): string;
  script(blueprint: Blueprint): Script;
  /** Runs `work`, which holds the transaction, with the connection set up for it. */
  session?<R>(conn: Conn, work: () => Promise<R>): Promise<R>;
  /** Loads a table in a way of its own. It may give up foreign keys of a table that it created. */
  load?(db: Queryable, blueprint: Blueprint, load: Load): Promise<Skipped[]>;
  /** Loads CSV into all columns of a table that it created. */
  loadCsv?(db: Queryable, table: string, csv: AsyncIterable<Uint8Array>): Promise<unknown>;
  /** Checks what the engine has not, once all rows are in, and gives what does not hold. */
  check?(db: Queryable, blueprint: Blueprint): Promise<Skipped[]>;
  /** Has a sequence that was there before go on at `next`, and tells whether it could. */
  advance(db: Queryable, sequence: Sequence, next: bigint, table?: string): Promise<boolean>;
}
