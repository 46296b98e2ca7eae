// Stands in for the engines when the conformance tests run through PgBouncer.
import { createDatabase, openPool, postgres as direct } from '../support/engines.ts';

export * from '../support/engines.ts';

/** PgBouncer passes on no `search_path`, so each test gets a database in place of a schema. */
export const postgres = {
  ...direct,
  url: () => createDatabase(),
  open: async (options?: object) => openPool(await createDatabase(), options),
};

export const engines = [postgres];
