import { DbError } from '@rowkit/core';
import {
  plainType,
  provedColumn,
  readingOf,
  type DataType,
  type Described,
  type Proof,
  type Query,
} from '@rowkit/core/driver';
import type { Catalog } from '../catalog.ts';
import { typeMarkers } from '../statements/marker-types.ts';
import { isOpen, MarkerTyping, type Accepted } from '../statements/marker-typing.ts';
import { ABOUT_STATEMENT } from '../statements/parser.ts';
import type { Channel } from '../wire/channel.ts';
import { enumLabels } from './enum-labels.ts';
import { factsFor } from './facts.ts';
import { QueryProof } from './query-proof.ts';
import { rewrittenTree } from './rewritten-tree.ts';
import { nodesIn, parseTree } from './tree.ts';

const ANY: DataType = { kind: 'dynamic', name: 'any' };

/** Describes a statement. The server only parses it: it is neither planned nor run. */
export async function describe(
  channel: Channel,
  catalog: Catalog,
  query: Query,
): Promise<Described> {
  const typed = async (values: readonly unknown[]): Promise<Accepted> =>
    (await typeMarkers(new MarkerTyping(channel, catalog, query, values), [])).accepted;
  const { markers } = readingOf(query);
  const accepted = await typed(query.markers.map(() => null));

  // A type that is another for a number than for a null, as in `select $1`, is that of the value.
  const numbers = query.markers.map((): number | null => null);
  for (const marker of markers)
    if (isOpen(marker) && marker.index in numbers) numbers[marker.index] = 1;
  const other = numbers.includes(1)
    ? ((await typed(numbers).catch(refused)) ?? accepted)
    : accepted;
  const types = await typesOf(channel, catalog, accepted);
  const settled = (oid: number, otherOid: number | undefined): DataType | undefined =>
    oid === otherOid ? types.get(oid) : undefined;

  const params = query.markers.map((): DataType | undefined => undefined);
  markers.forEach((marker, at) => {
    if (marker.place.kind === 'null-test' || !(marker.index in params)) return;
    const oid = accepted.types[at]!;
    params[marker.index] ??= isOpen(marker) ? settled(oid, other.types[at]) : types.get(oid);
  });
  const proofs = await prove(channel, accepted);
  const columns = accepted.columns.map(({ name, oid }, index) =>
    provedColumn(name, settled(oid, other.columns[index]?.oid) ?? ANY, proofs[index]),
  );
  return { params, columns };
}

function refused(error: unknown): undefined {
  if (error instanceof DbError && (error.kind === 'bind' || ABOUT_STATEMENT.test(error.code ?? '')))
    return undefined;
  throw error;
}

async function typesOf(
  channel: Channel,
  catalog: Catalog,
  { types, columns }: Accepted,
): Promise<Map<number, DataType>> {
  const oids = [...new Set([...types, ...columns.map(({ oid }) => oid)])];
  const found = new Map<number, DataType>();
  for (const [index, { type }] of (await catalog.load(oids)).entries()) {
    const labels = await enumLabels(channel, oids[index]!);
    found.set(
      oids[index]!,
      plainType(type, ({ name }) => labels.get(name)),
    );
  }
  return found;
}

/** The origins in the server's description would not do: they pass over outer joins. */
async function prove(channel: Channel, { draft, columns }: Accepted): Promise<Proof[]> {
  if (columns.length === 0) return [];
  const tree = parseTree((await rewrittenTree(channel, draft.text, draft.oids)) ?? '');
  // Rules may add queries of their own.
  const [main, ...others] = nodesIn(tree?.top).filter((node) => node?.text('canSetTag') === 'true');
  if (!tree || !main || others.length > 0) return [];
  const proofs = new QueryProof(main, await factsFor(channel, tree.all)).columns();
  return proofs.length === columns.length ? proofs : [];
}
