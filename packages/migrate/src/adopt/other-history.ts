import { sql, type Queryable } from '@rowkit/core';
import { tableNameOf, UNTIMED, type Engine, type Relation } from '../engines/engine.ts';
import { TOOLS, type Claim, type Tool } from './tools.ts';

/** Another tool's history, as it was when read. */
export interface OtherHistory {
  readonly tool: string;
  /** As `schema.name`. */
  readonly table: string;
  /** Whether `adopt` leaves it to `baseline`. */
  readonly baselineOnly: boolean;
  /** The last word on each migration that is not undone. */
  readonly claims: readonly Claim[];
}

/** Reads the history in the table `from`, or else each one that is under its tool's usual name. */
export async function readOtherHistories(
  db: Queryable,
  engine: Engine,
  from?: string,
): Promise<OtherHistory[]> {
  const found = new Map<string, OtherHistory>();
  for (const relation of await findTables(db, engine, from)) {
    const name = relation.path.at(-1)?.toLowerCase();
    const columns = relation.columns.map((column) => column.toLowerCase());
    const fitting = TOOLS.filter((tool) => tool.columns.every((each) => columns.includes(each)));
    const tool =
      fitting.find(({ table }) => table === name) ??
      (from === undefined ? undefined : likeliest(fitting, columns));
    if (!tool) continue;
    const table = relation.path.slice(-2).join('.');
    const claims = await readClaims(db, relation, tool);
    found.set(table, { tool: tool.name, table, baselineOnly: !!tool.baselineOnly, claims });
  }
  const rank = ({ tool }: OtherHistory): number => TOOLS.findIndex(({ name }) => name === tool);
  return [...found.values()].sort((a, b) => rank(a) - rank(b));
}

async function findTables(db: Queryable, engine: Engine, from?: string): Promise<Relation[]> {
  if (from !== undefined) {
    const { schema, name } = tableNameOf(from);
    return engine.find(db, schema, [name]);
  }
  const found = await engine.find(
    db,
    undefined,
    TOOLS.map(({ table }) => table),
  );
  for (const { schema, table } of TOOLS)
    if (schema) found.push(...(await engine.find(db, schema, [table])));
  return found;
}

/** The tool of a renamed table. Its ordering column tells Flyway's from sqlx's. */
function likeliest(fitting: readonly Tool[], columns: readonly string[]): Tool | undefined {
  const adoptable = fitting.filter(({ baselineOnly }) => !baselineOnly);
  return adoptable.find(({ order }) => order && columns.includes(order)) ?? adoptable[0];
}

async function readClaims(
  db: Queryable,
  { path, columns }: Relation,
  tool: Tool,
): Promise<Claim[]> {
  const order = columns.find((column) => column.toLowerCase() === tool.order);
  const ordering = order ? sql`order by ${sql.name(order)}` : sql``;
  const rows = await db.query(sql`select * from ${sql.name(...path)} ${ordering}`, UNTIMED);
  const last = new Map<string, Claim>();
  for (const row of rows.toObjects()) {
    const fields = Object.entries(row).map(([name, value]) => [name.toLowerCase(), value] as const);
    const claim = tool.read(Object.fromEntries(fields));
    // With no order to the rows, nothing shows that a failure was made good.
    if (claim && (tool.order || last.get(claim.label)?.state !== 'failed'))
      last.set(claim.label, claim);
  }
  return [...last.values()].filter(({ state }) => state !== 'undone');
}
