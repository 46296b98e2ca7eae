export type {
  AdoptedMigration,
  AdoptOptions,
  BaselineOptions,
  Migrator,
  MigratorOptions,
  RanMigration,
  Repair,
  RepairOptions,
  RunOptions,
} from './api.ts';
export { MigrationError } from './errors.ts';
export type { MigrationErrorReason } from './errors.ts';
export type { Migration, MigrationId, MigrationState, MigrationStatus } from './migration.ts';
export { migrator } from './migrator.ts';
export { restore } from './restore.ts';
export type { DumpSource, RestoreOptions, RestoreProgress } from './restore.ts';
export { fromDirectory } from './source/from-directory.ts';
export { fromScripts } from './source/from-scripts.ts';
