import type { Conn } from '../api/handles.ts';
import { DbError, messageOf } from '../errors.ts';
import { ConnHandle } from '../handles/conn.ts';
import { Deadline } from '../waiting/deadline.ts';
import { ignore } from '../waiting/promises.ts';
import type { Environment } from './environment.ts';
import { Link } from './link.ts';
import { resetLink } from './unit.ts';

/** Opens sessions, and runs the caller's hooks on them. */
export class Connector {
  readonly #environment: Environment;
  #first = true;

  constructor(environment: Environment) {
    this.#environment = environment;
  }

  /** Gives a link that is ready for use, or leaves nothing open. */
  async open(signal: AbortSignal, onBroken: (link: Link) => void): Promise<Link> {
    const environment = this.#environment;
    const { statementCache = 256, onFirstConnect, onConnect } = environment.options;
    const opened: Link[] = [];
    const session = await environment.driver.connect({
      statementCache,
      signal,
      onBroken: () => opened.forEach(onBroken),
      warn: environment.warn,
    });
    const link = new Link(session, environment);
    try {
      if (this.#first) await runHook('onFirstConnect', onFirstConnect, link, signal);
      this.#first = false;
      await runHook('onConnect', onConnect, link, signal);
      if (link.broken) throw new DbError('connection', 'the connection was lost as it was set up');
      opened.push(link);
      return link;
    } catch (error) {
      await link.abort();
      throw error;
    }
  }

  /** A connection that no pool counts. `onClosed` runs after it has closed. */
  async openAlone(onClosed?: () => Promise<void>): Promise<Conn> {
    const link = await this.open(new AbortController().signal, ignore);
    return new ConnHandle(link, async () => {
      await resetLink(link);
      await link.close();
      await onClosed?.();
    });
  }
}

async function runHook(
  name: string,
  hook: ((conn: Conn) => unknown) | undefined,
  link: Link,
  signal: AbortSignal,
): Promise<void> {
  if (!hook) return;
  let giveBack!: () => void;
  const givenBack = new Promise<void>((resolve) => (giveBack = resolve));
  const conn = new ConnHandle(link, () => giveBack());
  const run = async (): Promise<void> => {
    await hook(conn);
    await conn.release();
    await givenBack;
    await resetLink(link);
  };
  try {
    await Deadline.race(Deadline.of(signal, undefined), run());
  } catch (cause) {
    void conn.release();
    const { kind = 'other', code } = cause instanceof DbError ? cause : {};
    throw new DbError(kind, `${name} failed: ${messageOf(cause)}`, { code, cause });
  }
}
