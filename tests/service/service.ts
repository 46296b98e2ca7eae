import { fromDirectory, migrator } from 'rowkit/migrate';
import { onTestFinished } from 'vitest';
import { createApp } from '../../examples/service/app.ts';
import { Config } from '../../examples/service/context.ts';
import { root } from '../support/child.ts';
import { openPool } from '../support/engines.ts';

export const API_TOKEN = 'a-token-for-tests-only';
export const MIGRATIONS = `${root}examples/service/migrations`;

/** Calls the service at `origin`, by default with the token from its environment. */
export function clientOf(
  origin: string,
  headers: object = { authorization: `Bearer ${API_TOKEN}` },
) {
  return async (method: string, path: string, body?: object) => {
    const json = body !== undefined && !(body instanceof FormData);
    const response = await fetch(origin + path, {
      method,
      headers: { ...headers, ...(json && { 'content-type': 'application/json' }) },
      body: json ? JSON.stringify(body) : (body ?? null),
    });
    const text = await response.text();
    const isJson = response.headers.get('content-type')?.includes('json');
    return {
      status: response.status,
      headers: response.headers,
      body: isJson ? JSON.parse(text) : text,
    };
  };
}

/** Serves the application on a loopback port until the test ends. */
export async function startService(url: string, env = {}, poolOptions = {}) {
  const db = await openPool(url, poolOptions);
  await migrator(db, await fromDirectory(MIGRATIONS)).up();
  const app = createApp({ db, config: Config.parse({ API_TOKEN, LOG_LEVEL: 'silent', ...env }) });
  const origin = await app.listen({ host: '127.0.0.1', port: 0 });
  onTestFinished(async () => {
    app.server.closeAllConnections();
    await app.close();
  });
  return { db, origin, call: clientOf(origin) };
}

/** A form with one file. */
export function formOf(content: string | Uint8Array) {
  const form = new FormData();
  form.append('file', new Blob([content]), 'notes.csv');
  return form;
}
