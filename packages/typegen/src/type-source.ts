import type { ColumnDescription, DataType, ParamDescription } from '@rowkit/core';

/** How the engine's types are to be read and written. */
export interface TypeChoices {
  /** What an integer of 64 bits or more is read as. */
  readonly int64: 'bigint' | 'number';
  /** The engine keeps times and the like as text, so their parameters need a stored form. */
  readonly storesText: boolean;
}

const STORED_AS_TEXT = new Set(['uuid', 'date', 'time', 'timestamp', 'interval']);

/** A string literal. SQL text and names reach the module through this alone. */
export function quoted(text: string): string {
  // Characters that cannot be seen, or that reorder what is around them, are spelled out.
  return JSON.stringify(text).replace(/[^\S ]|[\p{Cc}\p{Cf}]/gu, (unseen) => {
    return `\\u{${unseen.codePointAt(0)!.toString(16)}}`;
  });
}

/** The key of an object literal. A plain `"__proto__"` would set the prototype. */
export function keySource(name: string): string {
  return name === '__proto__' ? `[${quoted(name)}]` : quoted(name);
}

/** Writes the source of types, and notes what that imports from rowkit. */
export class TypeSource {
  readonly imports = new Set<string>();
  readonly #choices: TypeChoices;

  constructor(choices: TypeChoices) {
    this.#choices = choices;
  }

  column({ dataType, nullable }: ColumnDescription): string {
    return this.#read(dataType, nullable);
  }

  /**
   * Most parameters are typed for the compiler alone, so that the engine's marker decides as in any
   * other call: 1.5 is compared with an integer exactly, and is refused where it would be rounded.
   */
  param({ dataType: type, nullable }: ParamDescription): string {
    // Unmarked, a string would be JSON text, and so would not be read back as it went.
    const marked = holdsJson(type) || (this.#choices.storesText && STORED_AS_TEXT.has(type.kind));
    if (marked) return this.#read(type, nullable);
    const input = nullable ? this.#input(type) : this.#value(type);
    this.imports.add('untyped');
    return input === 'unknown' ? 'untyped()' : `untyped<${input}>()`;
  }

  #read(type: DataType, nullable: boolean): string {
    const name = this.#member(type);
    this.imports.add(name ? 't' : 'untyped');
    return name ? `t.${name}${nullable ? '.orNull' : ''}` : 'untyped()';
  }

  /** The member of `t` that reads every value of a type, if there is one. */
  #member(type: DataType): string | undefined {
    switch (type.kind) {
      case 'int':
        return this.#integer(type);
      case 'enum':
        return type.labels?.length ? `enum([${labelsOf(type.labels).join(', ')}])` : 'text';
      case 'array':
        return `array(${this.#read(type.element, !type.withoutNulls)})`;
      case 'map':
        return `map(${this.#read(type.key, false)}, ${this.#read(type.value, true)})`;
      case 'record': {
        const fields = type.fields.map((f) => `${keySource(f.name)}: ${this.#read(f.type, true)}`);
        return fields.length > 0 ? `record({ ${fields.join(', ')} })` : undefined;
      }
      case 'other':
        return 'text';
      case 'dynamic':
      case 'variant':
        return undefined;
      default:
        return type.kind;
    }
  }

  #integer({ name, bits, signed }: Extract<DataType, { kind: 'int' }>): string {
    // The alias `"id: int64"` asks for a bigint, whatever the others are.
    if (bits < 64 || (this.#choices.int64 === 'number' && name !== 'int64')) return 'int';
    return bits > 128 ? 'decimal' : `${signed ? 'int' : 'uint'}${bits}`;
  }

  /** The TypeScript type of what a marker takes. */
  #input(type: DataType): string {
    const input = this.#value(type);
    return input === 'unknown' ? input : `${input} | null`;
  }

  #value(type: DataType): string {
    switch (type.kind) {
      case 'bool':
        return 'boolean';
      case 'int':
      case 'float32':
      case 'float64':
        return 'number | bigint';
      case 'decimal':
        return 'string | number | bigint';
      case 'bytes':
        return 'Uint8Array | ArrayBuffer';
      case 'uuid':
        return 'string | Uint8Array';
      case 'date':
      case 'timestamp':
        this.imports.add('type Timestamp');
        return `Timestamp | Date | string${type.kind === 'date' ? '' : ' | bigint'}`;
      case 'interval':
        this.imports.add('type IntervalParts');
        return 'IntervalParts | string';
      case 'enum':
        return labelsOf(type.labels ?? []).join(' | ') || 'string';
      case 'array':
        return `readonly (${this.#input(type.element)})[]`;
      case 'map':
        return `ReadonlyMap<${this.#value(type.key)}, ${this.#input(type.value)}>`;
      case 'record': {
        const fields = type.fields.map((f) => `readonly ${quoted(f.name)}: ${this.#input(f.type)}`);
        return fields.length > 0 ? `{ ${fields.join('; ')} }` : 'unknown';
      }
      case 'dynamic':
      case 'variant':
      case 'other':
        // An extension's type may take more than its text, as pgvector's takes an array.
        return 'unknown';
      default:
        return 'string';
    }
  }
}

function labelsOf(labels: readonly string[]): string[] {
  return [...new Set(labels)].map(quoted);
}

function holdsJson(type: DataType): boolean {
  if (type.kind === 'array') return holdsJson(type.element);
  if (type.kind === 'map') return holdsJson(type.value);
  if (type.kind === 'record') return type.fields.some((field) => holdsJson(field.type));
  return type.kind === 'json';
}
