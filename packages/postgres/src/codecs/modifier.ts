import type { Cell } from '@rowkit/core/driver';
import { arrayCodec } from './array.ts';
import { refuse, type Codec } from './codec.ts';

/** The modifiers of numeric and of character types are this much more than what they say. */
const OFFSET = 4;

/** The codec for a type with a modifier, such as `numeric(10,2)`: it refuses what would not fit. */
export function withModifier(codec: Codec, modifier: number): Codec {
  if (modifier < 0) return codec;
  const { oid, type, element } = codec;
  if (element) {
    const modified = withModifier(element, modifier);
    return modified === element ? codec : arrayCodec(oid, modified);
  }
  switch (type.kind) {
    case 'decimal': {
      const precision = (modifier - OFFSET) >> 16;
      const scale = ((modifier - OFFSET) << 21) >> 21;
      const name = `numeric(${precision},${scale})`;
      if (scale >= 0) return { ...codec, type: { kind: 'decimal', name, precision, scale } };
      const exact = new RegExp(`^-?(0|\\d+0{${-scale}})(\\.0+)?$|[^-\\d.]`);
      return refusing(
        codec,
        (cell) => !exact.test(cell as string),
        `${name} would round the number`,
      );
    }
    case 'timestamp':
      return { ...codec, type: { ...type, name: `${type.name}(${modifier})`, digits: modifier } };
    case 'time': {
      const finer = new RegExp(`\\.\\d{${modifier}}0*[1-9]`);
      const problem = `time(${modifier}) keeps only ${modifier} digits of a second's fraction`;
      return refusing(codec, (cell) => finer.test(cell as string), problem);
    }
    case 'text': {
      if (type.name !== 'varchar' && type.name !== 'bpchar') return codec;
      const most = modifier - OFFSET;
      const problem = `the text is longer than the ${most} characters of ${type.name}(${most})`;
      return refusing(codec, (cell) => isLonger(cell as string, most), problem);
    }
    default:
      return codec;
  }
}

function refusing(codec: Codec, isUnfit: (cell: Cell) => boolean, problem: string): Codec {
  return { ...codec, check: (cell) => (isUnfit(cell) ? refuse(problem) : codec.check?.(cell)) };
}

/** Spaces past the end do not count, as the SQL standard has it. */
function isLonger(text: string, most: number): boolean {
  if (text.length <= most) return false;
  let count = 0;
  for (const char of text) if (++count > most && char !== ' ') return true;
  return false;
}
