import { t, type Queryable } from '@rowkit/core';
import type { Sequence } from '../../schema/schema.ts';

/** Who may only use a sequence has to draw each value, which takes time. */
const MOST_DRAWS = 10_000_000n;

const Rights = { owned: t.bool, update: t.bool, usage: t.bool };
const RIGHTS = `
  select pg_has_role(relowner, 'usage') as owned, has_sequence_privilege(oid, 'update') as update,
    has_sequence_privilege(oid, 'usage') as usage
  from pg_catalog.pg_class where oid = to_regclass($1)`;

/** Has a sequence go on at `next` or later, as far as this user's rights allow. */
export async function advanceSequence(
  db: Queryable,
  { sql, increment }: Sequence,
  next: bigint,
): Promise<boolean> {
  const { owned, update, usage } = (await db.one(Rights, RIGHTS, [sql]))!;
  if (owned) {
    // Unlike setval, a restart is undone with the transaction.
    await db.exec(`alter sequence ${sql} restart ${next}`);
    return true;
  }
  if (!update && !usage) return false;
  // This user may have no other way to see where it stands, and must not set it back.
  const drawn = (await db.one(t.int64, 'select nextval(to_regclass($1))', [sql]))!;
  const draws = (next - drawn - (increment > 0n ? 1n : -1n)) / increment;
  if (draws <= 0n) return true;
  if (update) await db.exec('select setval(to_regclass($1), $2, false)', [sql, next]);
  else if (draws > MOST_DRAWS) return false;
  else {
    const draw = `select max(nextval($1::text::regclass)) from (select generate_series(1, $2::int8)) s`;
    await db.exec(draw, [sql, draws], { timeout: 0 });
  }
  return true;
}
