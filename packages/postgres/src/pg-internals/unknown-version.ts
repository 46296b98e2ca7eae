// The files of this folder use parts of pg that are not in its public API, and no others do. Each
// checks those parts on every connect, and package.json allows only the version that is tested.

import { DbError } from '@rowkit/core';

/** The installed pg is not made as the tested one is. `part` says what differs. */
export function unknownVersion(part: string): DbError {
  const message = `the installed pg does not ${part} as rowkit expects; install the version that rowkit depends on`;
  return new DbError('config', message);
}
