/** A row of another tool's history, with its columns' names in lower case. */
export type HistoryRow = Readonly<Record<string, unknown>>;

/** What a row says of a migration. */
export interface Claim {
  /** The migration, as the history calls it. */
  readonly label: string;
  readonly state: 'applied' | 'failed' | 'undone';
  /** Its number, if that is how the tool knows it. */
  readonly number?: string;
  /** The number that it has if no migration has that one. */
  readonly alias?: string;
  readonly name?: string;
  /** Its `when` in Drizzle's journal. */
  readonly time?: number;
  /** The SHA-256 or SHA-384 of its file, in hexadecimal. */
  readonly hash?: string;
  /** Whether the row also stands for all before it: `through` one that must exist, or `up-to` any. */
  readonly covers?: 'through' | 'up-to' | undefined;
}

/** Another migration tool, and how its history is read. */
export interface Tool {
  readonly name: string;
  readonly table: string;
  /** Where the table is on an engine that has schemas, if not in the current one. */
  readonly schema?: string;
  /** The columns by which the table is known. */
  readonly columns: readonly string[];
  /** The column that orders the rows, where a later one overrules an earlier. */
  readonly order?: string;
  /** Whether its history only holds up `up`, and is left to `baseline`. */
  readonly baselineOnly?: true;
  /** Gives nothing for a row that is the tool's own bookkeeping. */
  read(row: HistoryRow): Claim | undefined;
}

const isTrue = (value: unknown): boolean => /^(1|t|true)$/i.test(String(value));

function numbered(value: unknown, state: Claim['state'] = 'applied'): Claim {
  return { label: String(value), number: String(value), state };
}

/** A migration that is listed by the name of its file or folder. */
function named(value: unknown, state: Claim['state'] = 'applied'): Claim {
  const [, number = '', name] = /^(\d+)(?:[-_](.*))?$/s.exec(String(value)) ?? [];
  return { label: String(value), number, ...(name && { name }), state };
}

function hexOf(value: unknown): string {
  return value instanceof Uint8Array ? Buffer.from(value).toString('hex') : String(value);
}

function readFlyway({ version, success, type }: HistoryRow): Claim | undefined {
  // A repeatable migration has no version.
  if (version === null || type === 'SCHEMA') return undefined;
  if (!isTrue(success)) return numbered(version, 'failed');
  if (/^(UNDO|DELETE)/.test(String(type))) return numbered(version, 'undone');
  const covers = /(BASELINE|^INIT)$/.test(String(type)) ? 'up-to' : undefined;
  return { ...numbered(version), covers };
}

/** The tools whose history is known. Of two whose columns fit a table, the first has it. */
export const TOOLS: readonly Tool[] = [
  {
    name: 'node-pg-migrate',
    table: 'pgmigrations',
    columns: ['name', 'run_on'],
    read: (row) => named(row.name),
  },
  {
    name: 'the npm package sqlite',
    table: 'migrations',
    columns: ['id', 'name', 'up', 'down'],
    read: ({ id, name }) => ({
      ...numbered(id),
      label: `${String(id)}-${String(name)}`,
      name: String(name),
    }),
  },
  {
    name: 'Prisma',
    table: '_prisma_migrations',
    columns: ['migration_name', 'finished_at', 'rolled_back_at'],
    // A rolled-back attempt keeps its row, beside that of the attempt after it.
    read: (row) =>
      row.rolled_back_at === null
        ? {
            ...named(row.migration_name, row.finished_at === null ? 'failed' : 'applied'),
            hash: hexOf(row.checksum),
          }
        : undefined,
  },
  {
    name: 'Drizzle',
    table: '__drizzle_migrations',
    schema: 'drizzle',
    columns: ['hash', 'created_at'],
    order: 'created_at',
    read: ({ hash, created_at: time }) => ({
      label: `the migration of ${String(time)} with the hash ${String(hash)}`,
      state: 'applied',
      time: Number(time),
      hash: String(hash),
    }),
  },
  {
    name: 'sqlx',
    table: '_sqlx_migrations',
    columns: ['version', 'success'],
    read: (row) => ({
      ...numbered(row.version, isTrue(row.success) ? 'applied' : 'failed'),
      hash: hexOf(row.checksum),
    }),
  },
  {
    name: 'Flyway',
    table: 'flyway_schema_history',
    columns: ['version', 'success'],
    order: 'installed_rank',
    read: readFlyway,
  },
  {
    name: 'Flyway before version 5',
    table: 'schema_version',
    columns: ['version', 'success', 'installed_rank'],
    order: 'installed_rank',
    read: readFlyway,
  },
  {
    name: 'goose',
    table: 'goose_db_version',
    columns: ['version_id', 'is_applied'],
    order: 'id',
    read: ({ version_id: version, is_applied: applied }) =>
      String(version) === '0'
        ? undefined
        : numbered(version, isTrue(applied) ? 'applied' : 'undone'),
  },
  {
    name: 'golang-migrate',
    table: 'schema_migrations',
    columns: ['version', 'dirty'],
    read: ({ version, dirty }) => ({
      ...numbered(version, isTrue(dirty) ? 'failed' : 'applied'),
      covers: 'through',
    }),
  },
  {
    name: 'dbmate',
    table: 'schema_migrations',
    columns: ['version'],
    read: (row) => numbered(row.version),
  },
  {
    name: 'diesel',
    table: '__diesel_schema_migrations',
    columns: ['version'],
    read({ version }) {
      // Four more digits are a count within the second, which is added as it is in a folder's name.
      const [, time, count = ''] = /^(\d{14})(\d{4})$/.exec(String(version)) ?? [];
      return {
        ...numbered(version),
        ...(time && { number: String(BigInt(time) + BigInt(count)) }),
        // So is a date with dashes filled up to the second.
        ...(/^\d{8}(\d{4})?$/.test(String(version)) && { alias: String(version).padEnd(14, '0') }),
      };
    },
  },
  // Its settings often give it one of the other two names.
  ...['gorp_migrations', 'migrations', 'schema_migrations'].map((table): Tool => ({
    name: 'sql-migrate',
    table,
    columns: ['id', 'applied_at'],
    baselineOnly: true,
    read({ id }) {
      const name = /^(.*?)(\.up)?\.sql$/is.exec(String(id))?.[1];
      return name === undefined ? undefined : named(name);
    },
  })),
  {
    name: 'tern or a tool like it',
    table: 'schema_version',
    columns: ['version'],
    baselineOnly: true,
    read: ({ version }) =>
      String(version) === '0' ? undefined : { ...numbered(version), covers: 'through' },
  },
  {
    name: 'MyBatis',
    table: 'changelog',
    columns: ['id', 'applied_at', 'description'],
    baselineOnly: true,
    read: ({ id }) => numbered(id),
  },
  {
    name: 'Play',
    table: 'play_evolutions',
    columns: ['id', 'apply_script'],
    baselineOnly: true,
    read: ({ id, state }) => numbered(id, /^applying/.test(String(state)) ? 'failed' : 'applied'),
  },
];
