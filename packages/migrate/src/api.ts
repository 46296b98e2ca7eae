import type { MigrationId, MigrationState, MigrationStatus } from './migration.ts';

/** Options of `migrator`. */
export interface MigratorOptions {
  /** Whether an applied migration whose SQL was edited is an error. Default true. */
  checkHash?: boolean | undefined;
  /** Whether an applied migration that was renamed is an error. Default true. */
  checkName?: boolean | undefined;
  /** Whether `up` refuses to start on migrations that another tool has applied. Default true. */
  checkOtherTools?: boolean | undefined;
  /** Applies a pending migration that is older than an applied one. Default false. */
  allowOutOfOrder?: boolean | undefined;
  /** The history's table, as `name` or `schema.name`. Default `rowkit_migrations`. */
  table?: string | undefined;
  /** Milliseconds to wait for another runner. Default 10 minutes; 0 means no limit. */
  lockTimeout?: number | undefined;
}

/** A migration that `up` or `down` ran. */
export interface RanMigration extends MigrationId {
  /** Milliseconds; 0 in a dry run. */
  readonly duration: number;
}

/** Options of `up` and `down`. */
export interface RunOptions {
  /** The most migrations to run. Default: all for `up`, one for `down`. */
  count?: number | undefined;
  /** Gives the migrations that would run, and changes nothing. */
  dryRun?: boolean | undefined;
  /** Called before each migration. */
  onStart?: ((migration: MigrationId) => unknown) | undefined;
  /** Called after each migration is committed. */
  onDone?: ((migration: RanMigration) => unknown) | undefined;
}

/** Options of `repair`. */
export interface RepairOptions {
  /** Repairs this migration alone. Default: all that are dirty or changed. */
  version?: bigint | number | string | undefined;
  /**
   * The state to record for `version`, or else for the dirty migration. By default a dirty one
   * gets the state that it had before the run that did not finish.
   */
  as?: 'applied' | 'pending' | undefined;
  /** Gives the repairs that would be made, and changes nothing. */
  dryRun?: boolean | undefined;
}

/** One change that `repair` made to the history. */
export interface Repair extends MigrationId {
  readonly from: MigrationState;
  /** `forgotten` where the source lacks the migration, so that it cannot be pending. */
  readonly to: 'applied' | 'pending' | 'forgotten';
}

/** Options of `baseline`. */
export interface BaselineOptions {
  /** Gives the migrations that would be recorded, and changes nothing. */
  dryRun?: boolean | undefined;
}

/** Options of `adopt`. */
export interface AdoptOptions extends BaselineOptions {
  /** The other tool's table, as `name` or `schema.name`. Default: found by its usual name. */
  from?: string | undefined;
}

/** A migration that `adopt` recorded, and where it found it. */
export interface AdoptedMigration extends MigrationId {
  readonly tool: string;
  readonly table: string;
}

/** Runs one set of migrations on one database. */
export interface Migrator {
  /** Applies pending migrations, lowest version first, and gives those that it ran. */
  up(options?: RunOptions): Promise<RanMigration[]>;
  /** Undoes applied migrations, highest version first, and gives those that it ran. */
  down(options?: RunOptions): Promise<RanMigration[]>;
  /** Every migration in the source or the database, by version. Writes nothing. */
  status(): Promise<MigrationStatus[]>;
  /** Rejects with the `MigrationError` that would keep `up` from starting. Writes nothing. */
  validate(): Promise<void>;
  /** Whether every migration is `applied`. Writes nothing. */
  isLatest(): Promise<boolean>;
  /** Settles dirty and changed migrations in the history. It runs none of their SQL. */
  repair(options?: RepairOptions): Promise<Repair[]>;
  /** Records as applied what another tool's history says is applied. It runs none of their SQL. */
  adopt(options?: AdoptOptions): Promise<AdoptedMigration[]>;
  /** Records every migration up to `version` as applied. It runs none of their SQL. */
  baseline(version: bigint | number | string, options?: BaselineOptions): Promise<MigrationId[]>;
}
