import type { Conn, Pool } from '../api/handles.ts';
import type { ConnOptions, PoolOptions } from '../api/options.ts';
import { Environment } from '../connection/environment.ts';
import type { Driver } from '../contract/driver.ts';
import { DbError } from '../errors.ts';
import { ConnectionPool } from '../pool/connection-pool.ts';
import { connectAlone, connectionFactory } from './connect.ts';
import { PoolHandle } from './pool.ts';

/** A driver of any kind of session: its extras get only the sessions that it made. */
type AnyDriver = Omit<Driver, 'extras' | 'reset'> & {
  readonly extras?: object;
  readonly reset?: object;
};

/** Opens a pool on a driver, or fails and leaves nothing open. `P` adds the driver's extras. */
export async function openPool<P extends Pool>(
  driver: AnyDriver,
  options: PoolOptions<never> = {},
): Promise<P> {
  const environment = new Environment(driver as Driver, { ...options } as PoolOptions);
  const factory = connectionFactory(environment);
  const pool = new ConnectionPool(environment, factory);
  try {
    const { eager = 1, size = Infinity } = options;
    if (eager > size || eager === Infinity) {
      throw new DbError('config', 'option "eager" must be finite, and no more than "size"');
    }
    await pool.start();
  } catch (error) {
    await pool.close(0);
    await driver.close();
    throw environment.report(error);
  }
  return new PoolHandle(environment, pool, factory) as Pool as P;
}

/** Opens one connection on a driver, which is closed with it. */
export async function openConn<C extends Conn>(
  driver: AnyDriver,
  options: ConnOptions<never> = {},
): Promise<C> {
  const environment = new Environment(driver as Driver, { ...options } as PoolOptions);
  try {
    return (await connectAlone(connectionFactory(environment), () => driver.close())) as C;
  } catch (error) {
    await driver.close();
    throw environment.report(error);
  }
}
