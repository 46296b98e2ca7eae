import { DbError } from '@rowkit/core';
import { readingOf, type Query } from '@rowkit/core/driver';

const NEEDS = {
  from: 'copyFrom takes a COPY … FROM STDIN',
  to: 'copyTo takes a COPY … TO STDOUT',
};

/** Throws unless the statement is a COPY whose data passes through the client in this direction. */
export function checkCopy(query: Query, direction: 'from' | 'to'): void {
  const { copy } = readingOf(query);
  if (!copy?.client || copy.direction !== direction) {
    throw new DbError('unsupported', `${NEEDS[direction]}, and this statement is none`);
  }
  if (query.markers.length > 0) {
    throw new DbError('bind', 'PostgreSQL takes no parameters in a COPY');
  }
}
