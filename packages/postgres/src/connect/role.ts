import type { Role } from '../config/config.ts';

/** What a session can do. Each is `undefined` where the server has not said. */
export interface Standing {
  readonly standby: boolean | undefined;
  readonly readOnly: boolean | undefined;
}

/** The standing that a server reports by itself, as PostgreSQL does from version 14. */
export function reportedStanding(parameter: (name: string) => string | undefined): Standing {
  const isOn = (name: string): boolean | undefined =>
    parameter(name) === undefined ? undefined : parameter(name) === 'on';
  const standby = isOn('in_hot_standby');
  return { standby, readOnly: standby || isOn('default_transaction_read_only') };
}

/** Why a session does not suit `role`, or `undefined` if it does. */
export function misfit(role: Role, { standby, readOnly }: Standing): string | undefined {
  if (role === 'read-write' && readOnly === true) return 'the server is read-only';
  if (role === 'read-only' && readOnly === false) return 'the server is not read-only';
  if (role === 'primary' && standby === true) return 'the server is a standby';
  if (role === 'standby' && standby === false) return 'the server is not a standby';
  return undefined;
}
