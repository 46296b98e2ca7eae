import { DbError } from '@rowkit/core';
import type { DataType, Field } from '@rowkit/core/driver';
import type { Catalog } from '../catalog.ts';
import type { Codec, Composite, Lookups } from '../codecs/codec.ts';
import { ask, askRaw } from '../wire/ask.ts';
import { damaged } from '../wire/bytes.ts';
import type { Channel } from '../wire/channel.ts';
import { BINARY, TEXT, type Format } from '../wire/requests.ts';

/** A SELECT has at most 1664 columns. */
const VALUES_PER_QUERY = 1000;

const FIELD_NAMES = `
  select t.oid, a.attname from pg_catalog.pg_type t
  join pg_catalog.pg_attribute a on a.attrelid = t.typrelid and a.attnum > 0 and not a.attisdropped
  where t.oid = any ($1::pg_catalog.oid[]) order by a.attnum`;

/** A value that the server is to write in the other format. */
interface Conversion {
  readonly oid: number;
  readonly value: string | Buffer;
  answer?: Buffer;
}

/** Gathers the questions that came up while one result was decoded, and gets their answers. */
export class ServerLookups implements Lookups {
  readonly #channel: Channel;
  readonly #catalog: Catalog;
  readonly #wantedTypes = new Set<number>();
  readonly #alteredTypes = new Set<number>();
  readonly #reloadedTypes = new Set<number>();
  readonly #unchecked = new Set<Composite>();
  readonly #checked: Set<Composite>;
  readonly #conversions = new Map<string, Conversion>();
  readonly #unanswered: Record<Format, Conversion[]> = { [TEXT]: [], [BINARY]: [] };
  readonly #recordTypes = new Map<string, DataType>();
  readonly #typeNumbers = new Map<DataType, number>();

  /** `checked` has the types whose names are known to be right for this result. */
  constructor(channel: Channel, catalog: Catalog, checked: Set<Composite>) {
    this.#checked = checked;
    this.#channel = channel;
    this.#catalog = catalog;
  }

  codec(oid: number): Codec | undefined {
    const codec = this.#catalog.get(oid);
    if (!codec) this.#wantedTypes.add(oid);
    return codec;
  }

  relyOn(composite: Composite): void {
    if (!this.#checked.has(composite)) this.#unchecked.add(composite);
  }

  altered({ oid, name }: Composite): void {
    if (this.#reloadedTypes.has(oid)) {
      throw new DbError('decode', `the composite type ${name} was altered while it was being read`);
    }
    this.#alteredTypes.add(oid);
  }

  textOf(oid: number, value: Buffer): string {
    return this.#converted(oid, value, TEXT)?.toString() ?? '';
  }

  /** The binary format of a value that came as text. */
  binaryOf(oid: number, text: string): Buffer | undefined {
    return this.#converted(oid, text, BINARY);
  }

  recordType(fields: readonly Field[]): DataType {
    const numbers = this.#typeNumbers;
    let key = '';
    for (const { type } of fields) {
      if (!numbers.has(type)) numbers.set(type, numbers.size);
      key += `${numbers.get(type)},`;
    }
    let type = this.#recordTypes.get(key);
    type ??= { kind: 'record', name: 'record', fields, anonymous: true };
    this.#recordTypes.set(key, type);
    return type;
  }

  /** Asks the server, and tells what has changed for the decoders, if anything. */
  async answer(): Promise<'types' | 'values' | undefined> {
    await this.#checkNames();
    const oids = [...this.#wantedTypes, ...this.#alteredTypes];
    if (this.#alteredTypes.size > 0) this.#catalog.forgetChangeable();
    for (const oid of this.#alteredTypes) this.#reloadedTypes.add(oid);
    this.#wantedTypes.clear();
    this.#alteredTypes.clear();
    await this.#catalog.load(oids);
    const converts = this.#unanswered[TEXT].length + this.#unanswered[BINARY].length > 0;
    for (const format of [TEXT, BINARY] as const) {
      const unanswered = this.#unanswered[format];
      while (unanswered.length > 0) {
        const values = unanswered.splice(-VALUES_PER_QUERY);
        const text = `select ${values.map((_, i) => `$${i + 1}`).join(',')}`;
        const [row] = await askRaw(this.#channel, text, values, format);
        values.forEach((conversion, i) => {
          const answer = row?.[i];
          if (!answer) throw damaged('a value is missing');
          conversion.answer = answer;
        });
      }
    }
    return oids.length > 0 ? 'types' : converts ? 'values' : undefined;
  }

  async #checkNames(): Promise<void> {
    const composites = [...this.#unchecked];
    if (composites.length === 0) return;
    this.#unchecked.clear();
    const oids = composites.map(({ oid }) => oid);
    const rows = await ask(this.#channel, FIELD_NAMES, `{${oids.join(',')}}`);
    for (const composite of composites) {
      this.#checked.add(composite);
      const names = rows.filter(([oid]) => Number(oid) === composite.oid).map(([, name]) => name);
      // A type that was dropped since the statement ran has no fields.
      if (names.some((name, i) => name !== composite.attributes[i]?.name)) this.altered(composite);
    }
  }

  #converted(oid: number, value: string | Buffer, to: Format): Buffer | undefined {
    const key = `${oid} ${to} ${value.toString('latin1')}`;
    let conversion = this.#conversions.get(key);
    if (!conversion) {
      this.#conversions.set(key, (conversion = { oid, value }));
      this.#unanswered[to].push(conversion);
    }
    return conversion.answer;
  }
}
