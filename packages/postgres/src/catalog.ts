import { arrayCodec } from './codecs/array.ts';
import { builtin } from './codecs/builtin.ts';
import { textCodec, type Codec } from './codecs/codec.ts';
import { withModifier } from './codecs/modifier.ts';
import { MONEY, MONEY_FORMAT, moneyCodec } from './codecs/money.ts';
import { compositeCodec } from './codecs/record.ts';
import { stringCodec } from './codecs/strings.ts';
import { vectorCodec } from './codecs/vector.ts';
import { ask } from './wire/ask.ts';
import type { Channel } from './wire/channel.ts';

/** The types in `$1`, and all that they are made of: one row each, or one for each field. */
const TYPES = `
  with recursive wanted(oid) as (
    select pg_catalog.unnest($1::pg_catalog.oid[])
    union
    select part.oid
    from wanted
    join pg_catalog.pg_type t on t.oid = wanted.oid,
    lateral (
      select t.typbasetype
      union all select t.typelem
      union all select a.atttypid from pg_catalog.pg_attribute a
        where a.attrelid = t.typrelid and a.attnum > 0 and not a.attisdropped
    ) part(oid)
    where part.oid <> 0
  )
  select t.oid, t.typname, t.typtype, t.typcategory, t.typdelim, t.typbasetype,
    case when t.typoutput = 'pg_catalog.array_out'::pg_catalog.regproc then t.typelem else 0 end,
    t.typsend::pg_catalog.oid <> 0, t.typtypmod, t.typreceive::pg_catalog.text, a.attname, a.atttypid, a.atttypmod
  from pg_catalog.pg_type t
  left join pg_catalog.pg_attribute a
    on a.attrelid = t.typrelid and a.attnum > 0 and not a.attisdropped
  where t.oid = any (array(select oid from wanted))
  order by t.oid, a.attnum`;

const ARRAYS = `select oid, typarray from pg_catalog.pg_type
  where oid = any ($1::pg_catalog.oid[]) and typarray <> 0`;

/** Past this many types, all are forgotten: those of dropped tables would otherwise pile up. */
const MAX_TYPES = 10_000;

/** A row of `pg_type`. */
interface Definition {
  readonly name: string;
  /** `d` for a domain, `e` for an enum, `c` for a composite type. */
  readonly form: string;
  readonly category: string;
  readonly delimiter: string;
  readonly base: number;
  readonly element: number;
  readonly hasBinary: boolean;
  readonly modifier: number;
  /** The function that reads its binary form, by which an extension's type is known. */
  readonly receiver: string;
  readonly fields: { readonly name: string; readonly oid: number; readonly modifier: number }[];
}

/** The codecs of one database's types, found as statements need them. */
export class Catalog {
  readonly #channel: Channel;
  readonly #codecs = new Map<number, Codec>();
  /** The types that cannot change under their OID, since neither money nor a composite type is a part of them. */
  readonly #fixed = new Set<number>();
  readonly #textOnly = new Set<number>();

  constructor(channel: Channel) {
    this.#channel = channel;
  }

  /** The codec as it was last loaded. */
  get(oid: number): Codec | undefined {
    return builtin.get(oid) ?? this.#codecs.get(oid);
  }

  /** The codecs for `oids`, as the types are now. */
  async load(oids: readonly number[]): Promise<Codec[]> {
    if (this.#codecs.size > MAX_TYPES) {
      this.#codecs.clear();
      this.#fixed.clear();
      this.#textOnly.clear();
    }
    const wanted = new Set(oids.filter((oid) => !this.isFixed(oid)));
    if (wanted.size > 0) {
      const definitions = await this.#fetch(wanted);
      const built = new Set<number>();
      if (definitions.has(MONEY)) {
        const [[places, sample = ''] = []] = await ask(this.#channel, MONEY_FORMAT);
        this.#codecs.set(MONEY, moneyCodec(Number(places), sample));
        built.add(MONEY);
      }
      for (const oid of wanted) this.#build(oid, definitions, built);
    }
    return oids.map((oid) => this.get(oid)!);
  }

  /** The OID of the array type of each of these that has one, by its own. */
  async arraysOf(elements: readonly Codec[]): Promise<Map<number, number>> {
    const oids = new Set(elements.flatMap(({ oid }) => (builtin.has(oid) ? [] : oid)));
    const rows = oids.size > 0 ? await ask(this.#channel, ARRAYS, `{${[...oids].join(',')}}`) : [];
    return new Map(rows.map(([oid, array]) => [Number(oid), Number(array)]));
  }

  /** Whether a type that is loaded, or a part of it, can only be read as text. */
  lacksBinary(oid: number): boolean {
    return this.#textOnly.has(oid);
  }

  /** Forgets each type that a changed one may be a part of. */
  forgetChangeable(): void {
    for (const oid of this.#codecs.keys()) if (!this.#fixed.has(oid)) this.#codecs.delete(oid);
  }

  /** Whether a codec stays right for as long as its type exists. */
  isFixed(oid: number): boolean {
    return builtin.has(oid) || this.#fixed.has(oid);
  }

  async #fetch(oids: Set<number>): Promise<Map<number, Definition>> {
    const definitions = new Map<number, Definition>();
    for (const row of await ask(this.#channel, TYPES, `{${[...oids].join(',')}}`)) {
      const [oid, name = '', form = '', category = '', delimiter = ','] = row;
      const [base, element, hasBinary, modifier, receiver = '', field, fieldOid, fieldModifier] =
        row.slice(5);
      const definition = definitions.get(Number(oid)) ?? {
        ...{ name, form, category, delimiter, modifier: Number(modifier), fields: [] },
        ...{ base: Number(base), element: Number(element), hasBinary: hasBinary === 't', receiver },
      };
      if (field) {
        definition.fields.push({
          name: field,
          oid: Number(fieldOid),
          modifier: Number(fieldModifier),
        });
      }
      definitions.set(Number(oid), definition);
    }
    return definitions;
  }

  #build(oid: number, definitions: Map<number, Definition>, built: Set<number>): Codec {
    if (this.isFixed(oid) || built.has(oid)) return this.get(oid)!;
    built.add(oid);
    // This stays if the transaction's snapshot is older than the type.
    this.#codecs.set(oid, textCodec(oid, { kind: 'other', name: `type ${oid}` }));
    const definition = definitions.get(oid);
    if (definition) {
      const part = (inner: number): Codec => this.#build(inner, definitions, built);
      this.#codecs.set(oid, codecFor(oid, definition, part, definitions));
      if (hasBinary(oid, definitions)) this.#textOnly.delete(oid);
      else this.#textOnly.add(oid);
      const inner = definition.base || definition.element;
      if (inner ? this.isFixed(inner) : definition.form !== 'c') this.#fixed.add(oid);
    }
    return this.get(oid)!;
  }
}

function codecFor(
  oid: number,
  { name, form, category, base, element, modifier, receiver, fields }: Definition,
  part: (oid: number) => Codec,
  definitions: Map<number, Definition>,
): Codec {
  if (form === 'd') return { ...withModifier(part(base), modifier), oid };
  if (form === 'e') return stringCodec(oid, { kind: 'enum', name });
  if (element) return arrayCodec(oid, part(element), definitions.get(element)?.delimiter);
  if (form === 'c' && hasBinary(oid, definitions)) {
    const attributes = fields.map((field) => ({
      name: field.name,
      codec: withModifier(part(field.oid), field.modifier),
    }));
    return compositeCodec(oid, name, attributes);
  }
  if (/(?:^|\.)(?:vector|halfvec)_recv$/.test(receiver)) return vectorCodec(oid, name);
  return textCodec(oid, { kind: category === 'S' ? 'text' : 'other', name });
}

/** Whether the server can send the type, and all of its parts, in binary. */
function hasBinary(oid: number, definitions: Map<number, Definition>): boolean {
  const type = definitions.get(oid);
  // The planner's statistics are sent in a binary form that the server does not read back.
  if (!type?.hasBinary || (type.category === 'Z' && !builtin.has(oid))) return false;
  const parts = [type.base, type.element, ...type.fields.map(({ oid }) => oid)];
  return parts.every((part) => part === 0 || hasBinary(part, definitions));
}
