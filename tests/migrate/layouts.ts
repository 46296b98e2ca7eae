// Each tool's folder of the same three migrations, and its history after the first two.
import { createHash } from 'node:crypto';

const UP = [
  'create table prices (cents integer);\ninsert into prices values (5);\n',
  'update prices set cents = cents * 100;\n',
  'create table notes (body text);\n',
];
const DOWN = [
  'drop table prices;\n',
  'update prices set cents = cents / 100;\n',
  'drop table notes;\n',
];
const NAMES = ['prices', 'to_cents', 'notes'];

/** What the first two leave. */
export const APPLIED = 'create table prices (cents integer); insert into prices values (500);';

type Files = Record<string, string>;

function each(filesOf: (n: number, name: string, up: string, down: string) => Files): Files {
  return Object.assign({}, ...NAMES.map((name, i) => filesOf(i + 1, name, UP[i], DOWN[i])));
}

const hash = (algorithm: string, text: string) => createHash(algorithm).update(text).digest('hex');
const drizzled = (sql: string) => sql.replace(';\ni', ';--> statement-breakpoint\ni');

export interface Layout {
  tool: string;
  files: Files;
  noDown?: boolean;
  table: string;
  /** The version to give `baseline`, where `adopt` does not read the history. */
  baseline?: string;
  /** `bytes` spells hexadecimal digits as the engine's bytes. */
  history: (bytes: (hex: string) => string, blob: string) => string;
}

export const LAYOUTS: Layout[] = [
  {
    tool: 'node-pg-migrate',
    files: each((n, name, up, down) => ({
      [`170000000000${n}_${name}.sql`]: `-- Up Migration\n${up}\n-- Down Migration\n${down}`,
    })),
    table: 'pgmigrations',
    history: () => `create table pgmigrations (id integer, name varchar(255), run_on timestamp);
      insert into pgmigrations values (1, '1700000000001_prices', '2024-01-01'), (2, '1700000000002_to_cents', '2024-01-01')`,
  },
  {
    tool: 'the npm package sqlite',
    files: each((n, name, up, down) => ({
      [`00${n}-${name}.sql`]: `------\n-- Up\n------\n\n${up}\n------\n-- Down\n------\n\n${down}`,
    })),
    table: 'migrations',
    history: () => `create table migrations (id integer, name text, up text, down text);
      insert into migrations values (1, 'prices', '', ''), (2, 'to_cents', '', '')`,
  },
  {
    tool: 'Prisma',
    files: {
      ...each((n, name, up) => ({ [`2024010100000${n}_${name}/migration.sql`]: up })),
      'migration_lock.toml': 'provider = "sqlite"',
    },
    noDown: true,
    table: '_prisma_migrations',
    history:
      () => `create table _prisma_migrations (checksum text, migration_name text, finished_at timestamp, rolled_back_at timestamp);
      insert into _prisma_migrations values
        ('${hash('sha256', UP[0].replaceAll('\n', '\r\n'))}', '20240101000001_prices', '2024-01-01', null),
        ('${hash('sha256', UP[1])}', '20240101000002_to_cents', '2024-01-02', null),
        ('${hash('sha256', 'an attempt')}', '20240101000002_to_cents', null, '2024-01-01'),
        ('${hash('sha256', UP[2])}', '20240101000003_notes', null, '2024-01-03')`,
  },
  {
    tool: 'Drizzle',
    files: {
      ...each((n, name, up) => ({ [`000${n - 1}_${name}.sql`]: drizzled(up) })),
      'meta/0000_snapshot.json': '{}',
      'meta/_journal.json': JSON.stringify({
        entries: NAMES.map((name, idx) => ({
          idx,
          when: 1700000000000 + idx,
          tag: `000${idx}_${name}`,
        })),
      }),
    },
    noDown: true,
    table: '__drizzle_migrations',
    history: () => `create table __drizzle_migrations (id integer, hash text, created_at bigint);
      insert into __drizzle_migrations values
        (null, '${hash('sha256', drizzled(UP[0]))}', 1700000000000), (null, '${hash('sha256', UP[1])}', 1700000000001)`,
  },
  {
    tool: 'dbmate',
    files: each((n, name, up, down) => ({
      [`00${n}_${name}.sql`]: `-- migrate:up\n${up}\n-- migrate:down\n${down}`,
    })),
    table: 'schema_migrations',
    history: () => `create table schema_migrations (version varchar(128));
      insert into schema_migrations values ('001'), ('002')`,
  },
  {
    tool: 'golang-migrate',
    files: each((n, name, up, down) => ({
      [`00000${n}_${name}.up.sql`]: `BEGIN;\n${up}COMMIT;\n`,
      [`00000${n}_${name}.down.sql`]: down,
    })),
    table: 'schema_migrations',
    history: () => `create table schema_migrations (version bigint, dirty boolean);
      insert into schema_migrations values (2, false)`,
  },
  {
    tool: 'sqlx',
    files: each((n, name, up, down) => ({
      [`${n}_${name}.up.sql`]: up,
      [`${n}_${name}.down.sql`]: down,
    })),
    table: '_sqlx_migrations',
    history: (
      bytes,
      blob,
    ) => `create table _sqlx_migrations (version bigint, success boolean, checksum ${blob});
      insert into _sqlx_migrations values
        (1, true, ${bytes(hash('sha384', UP[0]))}), (2, true, ${bytes(hash('sha384', UP[1]))})`,
  },
  {
    tool: 'goose',
    files: each((n, name, up, down) => ({
      [`0000${n}_${name}.sql`]: `-- +goose Up\n-- +goose StatementBegin\n${up}-- +goose StatementEnd\n\n  -- +goose Down\n${down}`,
    })),
    table: 'goose_db_version',
    history:
      () => `create table goose_db_version (id integer, version_id bigint, is_applied boolean);
      insert into goose_db_version values (5, 3, false), (1, 0, true), (2, 1, true), (3, 2, true), (4, 3, true)`,
  },
  {
    tool: 'diesel',
    files: each((n, name, up, down) => {
      const folder = `2019-09-1${n}-100000${n === 2 ? '-0000' : ''}_${name}`;
      return { [`${folder}/up.sql`]: up, [`${folder}/down.sql`]: down };
    }),
    table: '__diesel_schema_migrations',
    history: () => `create table __diesel_schema_migrations (version varchar(50), run_on timestamp);
      insert into __diesel_schema_migrations (version) values ('20190911100000'), ('201909121000000000')`,
  },
  {
    tool: 'Flyway',
    files: each((n, name, up, down) => ({
      [`V${n}__${name}.sql`]: up,
      [`U${n}__${name}.sql`]: down,
    })),
    table: 'flyway_schema_history',
    history:
      () => `create table flyway_schema_history (installed_rank integer, version text, type text, success boolean);
      insert into flyway_schema_history values (0, '0', 'SCHEMA', true), (1, '1', 'BASELINE', true),
        (2, '2', 'SQL', true), (3, null, 'SQL', true), (4, '3', 'SQL', true), (5, '3', 'UNDO_SQL', true)`,
  },
  {
    tool: 'tern',
    files: each((n, name, up, down) => ({
      [`00${n}_${name}.sql`]: `${up}\n---- create above / drop below ----\n\n${down}`,
    })),
    table: 'schema_version',
    baseline: '2',
    history: () =>
      'create table schema_version (version int4); insert into schema_version values (2)',
  },
  {
    tool: 'sql-migrate',
    files: each((n, name, up, down) => ({
      [`${n}_${name}.sql`]: `-- +migrate Up\n${up}\n-- +migrate Down\n${down}`,
    })),
    table: 'gorp_migrations',
    baseline: '2',
    history: () => `create table gorp_migrations (id text, applied_at timestamptz);
      insert into gorp_migrations values
        ('1_prices.sql', '2024-01-01 10:00:00.123456789-08:00'), ('2_to_cents.sql', null)`,
  },
  {
    tool: 'MyBatis',
    files: {
      ...each((n, name, up, down) => ({
        [`2024010100000${n}_${name}.sql`]: `-- // ${name}\n${up}\n-- //@UNDO\n${down}`,
      })),
      'bootstrap.sql': 'not run',
    },
    table: 'changelog',
    baseline: '20240101000002',
    history: () => `create table changelog (ID numeric(20, 0), APPLIED_AT text, DESCRIPTION text);
      insert into changelog values (20240101000001, '', 'prices'), (20240101000002, '', 'to cents')`,
  },
  {
    tool: 'Play',
    files: each((n, _, up, down) => ({
      [`${n}.sql`]:
        n === 1
          ? `# It's the first\n\n# --- !Ups\n${up}\n# --- !Downs\n${down}`
          : `-- !Ups\n${up}\n-- !Downs\n${down}`,
    })),
    table: 'play_evolutions',
    baseline: '2',
    history: () => `create table play_evolutions (id integer, apply_script text, state text);
      insert into play_evolutions values (1, '', 'applied'), (2, '', 'applied')`,
  },
];
