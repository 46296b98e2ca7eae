import { DbError } from '@rowkit/core';
import type { DataType, Field } from '@rowkit/core/driver';
import type { Catalog } from '../catalog.ts';
import type { Codec, Lookups } from '../codecs/codec.ts';
import { askRaw } from '../wire/ask.ts';
import { damaged } from '../wire/bytes.ts';
import type { Channel } from '../wire/channel.ts';
import { BINARY, TEXT, type Format } from '../wire/requests.ts';

/** A SELECT has at most 1664 columns. */
const VALUES_PER_QUERY = 1000;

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
  readonly #loadedTypes = new Set<number>();
  readonly #conversions = new Map<string, Conversion>();
  readonly #unanswered: Record<Format, Conversion[]> = { [TEXT]: [], [BINARY]: [] };
  readonly #recordTypes = new Map<string, DataType>();
  readonly #typeNumbers = new Map<DataType, number>();

  constructor(channel: Channel, catalog: Catalog) {
    this.#channel = channel;
    this.#catalog = catalog;
  }

  /** Whether a decoder was given a stand-in since the last `answer`. */
  get pending(): boolean {
    const { [TEXT]: texts, [BINARY]: binaries } = this.#unanswered;
    return this.#wantedTypes.size + texts.length + binaries.length > 0;
  }

  codec(oid: number): Codec | undefined {
    const codec = this.#catalog.get(oid);
    if (!codec) this.#wantedTypes.add(oid);
    return codec;
  }

  altered(oid: number): void {
    if (this.#loadedTypes.has(oid)) {
      const name = this.#catalog.get(oid)?.type.name;
      throw new DbError('decode', `the composite type ${name} was altered while it was being read`);
    }
    this.#wantedTypes.add(oid);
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

  /** Asks the server, and tells whether any type was loaded anew. */
  async answer(): Promise<boolean> {
    const oids = [...this.#wantedTypes];
    this.#wantedTypes.clear();
    await this.#catalog.load(oids);
    for (const oid of oids) this.#loadedTypes.add(oid);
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
    return oids.length > 0;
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
