import { randomUUID } from 'node:crypto';
import { DbError } from '@rowkit/core';
import { withDeadline } from '../connect/deadline.ts';
import type { Subscription } from './subscription.ts';

const DELIVERY_TIMEOUT = 2000;

/** The error for a listener behind a pooler in transaction mode. */
export function poolerRefusal(): DbError {
  const message =
    'a pooler in transaction mode loses notifications; ' +
    "use listener(url) from rowkit/postgres with the server's own address";
  return new DbError('unsupported', message, { engine: 'postgres' });
}

/** Throws if a notification from another connection is lost: such a pooler accepts `LISTEN`. */
export async function checkDelivery(
  subscription: Subscription,
  connect: () => Promise<Subscription>,
): Promise<void> {
  // With no second connection to be had, nothing is known against the first.
  const sender = await connect().catch(() => undefined);
  if (!sender) return;
  const channel = `rowkit_${randomUUID()}`;
  const arrived = new Promise<void>((resolve) => (subscription.onNotification = () => resolve()));
  try {
    await subscription.set(channel, true);
    await sender.notify(channel);
  } finally {
    await sender.close();
  }
  const lost = await withDeadline(DELIVERY_TIMEOUT, undefined, () =>
    Promise.race([arrived, subscription.lost]),
  ).catch(poolerRefusal);
  if (lost) throw lost;
  await subscription.set(channel, false);
}
