import { refuse, textCodec, type Codec } from './codec.ts';

/** The bits in `0101`, `b0101` or `x5`. */
function lengthOf(text: string): number {
  if (/^x/i.test(text)) return (text.length - 1) * 4;
  return /^b/i.test(text) ? text.length - 1 : text.length;
}

function bitsCodec(oid: number, name: string, varying: boolean): Codec {
  const limits: Codec['limits'] = (most) => {
    if (most < 0) return undefined;
    return {
      check(cell) {
        const length = lengthOf(cell as string);
        if (varying ? length > most : length !== most) {
          refuse(`${name}(${most}) cannot hold ${length} bits`);
        }
      },
    };
  };
  return textCodec(oid, { kind: 'other', name }, { limits });
}

export const bit: Codec = bitsCodec(1560, 'bit', false);

export const varbit: Codec = bitsCodec(1562, 'varbit', true);
