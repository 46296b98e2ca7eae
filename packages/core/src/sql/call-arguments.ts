import type { CallOptions } from '../api/options.ts';
import type { Fragment } from './fragment.ts';

/** SQL text, or a fragment made by the `sql` tag. */
export type Sql = string | Fragment;

/** Values for markers: an array for `$1` and `?`, an object for `:name`. */
export type Params = readonly unknown[] | object;

/** What follows the SQL in a call. */
export type CallArguments<S extends Sql> = [S] extends [Fragment]
  ? [options?: CallOptions]
  : [params?: Params, options?: CallOptions];
