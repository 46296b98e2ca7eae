import { t } from '@rowkit/core';
import type { Driver } from '@rowkit/core/driver';
import { open } from '@rowkit/postgres';

export type Engine = Driver['engine'];

export async function use(url: string): Promise<number | null> {
  await using db = await open(url);
  return await db.one(t.int, 'select $1', [1]);
}
