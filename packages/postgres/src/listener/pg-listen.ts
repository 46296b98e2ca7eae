import { messageOf } from '@rowkit/core/driver';
import type pgListen from 'pg-listen';
import { configError } from '../config/config-error.ts';

/** What pg-listen exports. */
export type CreateSubscriber = typeof pgListen.default;

let loading: Promise<CreateSubscriber> | undefined;

/** Loads pg-listen on first use. It fails in a bundle, as pg-format looks for a file beside itself. */
export async function loadPgListen(): Promise<CreateSubscriber> {
  try {
    // Node gives the exports of this CommonJS module, and a bundler their `default`.
    return await (loading ??= import('pg-listen').then(
      ({ default: exported }) => exported.default ?? (exported as unknown as CreateSubscriber),
    ));
  } catch (cause) {
    const message = `cannot load pg-listen: ${messageOf(cause)}; in a bundle, leave pg-listen external`;
    throw configError(message, { cause });
  }
}
