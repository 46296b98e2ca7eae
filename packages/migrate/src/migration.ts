/** The engines that migrations run on. */
export const ENGINE_NAMES = ['sqlite', 'duckdb', 'postgres'] as const;

/** One of {@link ENGINE_NAMES}. */
export type EngineName = (typeof ENGINE_NAMES)[number];

/** Whether a migration is applied or undone. */
export type Direction = 'up' | 'down';

/** SQL for each engine. `default` serves those that have none of their own. */
export type SqlByEngine = { readonly [Key in EngineName | 'default']?: string | undefined };

/** One change to a schema. */
export interface Migration {
  /** A whole number from 0 to 2^64 − 1. Migrations run in its order. */
  readonly version: bigint | number | string;
  readonly name: string;
  readonly up: string | SqlByEngine;
  readonly down?: string | SqlByEngine | undefined;
  /** The directions that run outside a transaction, whatever their comments say. */
  readonly noTransaction?: readonly Direction[] | undefined;
  /** Its `when` in Drizzle's journal, by which `adopt` knows it. */
  readonly journalTime?: number | undefined;
  /** The files that the SQL came from, for error messages. */
  readonly files?: { readonly [Key in Direction]?: SqlByEngine } | undefined;
}

/** What tells one migration from another. */
export interface MigrationId {
  readonly version: bigint;
  readonly name: string;
}

/**
 * `changed`: edited or renamed since it was applied. `unknown`: applied, but not in the source.
 * `dirty`: started outside a transaction and not finished.
 */
export type MigrationState = 'applied' | 'pending' | 'changed' | 'unknown' | 'dirty';

/** A migration, and how the database stands to it. */
export interface MigrationStatus extends MigrationId {
  readonly state: MigrationState;
}

/** Names a migration in a message. */
export function labelOf({ version, name }: MigrationId): string {
  return `${version}-${name}`;
}

/** Sorts by version, lowest first. */
export function byVersion(a: MigrationId, b: MigrationId): number {
  return a.version < b.version ? -1 : a.version > b.version ? 1 : 0;
}

/** Says what {@link toVersion} accepts. */
export const VERSION_RANGE = 'a whole number from 0 to 18446744073709551615';

/** The version that `value` stands for exactly, if any. */
export function toVersion(value: unknown): bigint | undefined {
  const whole =
    typeof value === 'bigint' ||
    Number.isSafeInteger(value) ||
    (typeof value === 'string' && /^\d+$/.test(value));
  if (!whole) return undefined;
  const version = BigInt(value as bigint | number | string);
  return version === BigInt.asUintN(64, version) ? version : undefined;
}
