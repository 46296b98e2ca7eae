import { INT64, isContainer, leafOf, TEXT, type ColumnType } from '../schema/column-type.ts';

const FLOAT64: ColumnType = { kind: 'float64' };
const JSON_TEXT: ColumnType = { kind: 'json' };
const DECIMAL: ColumnType = { kind: 'decimal' };

/** For an engine whose decimals need a scale. Nine places leave room for values still to come. */
const SCALED = Array.from({ length: 39 }, (_, index): ColumnType => {
  return { kind: 'decimal', precision: 38, scale: index < 30 ? 9 + index : 38 - index };
});

/**
 * The types that a column declared as `type` may get, best first. It gets the first that the target
 * has and that holds all of its values. With `loose`, those need not be what was declared.
 */
export function candidatesFor(type: ColumnType, loose: boolean): ColumnType[] {
  const numbers = loose ? [INT64, FLOAT64] : [];
  switch (type.kind) {
    case 'any':
      return [{ kind: 'null' }, INT64, FLOAT64, DECIMAL, { kind: 'bytes' }, TEXT];
    case 'int': {
      const precision = Math.ceil(type.bits * Math.log10(2));
      const whole = Number.isFinite(precision) ? { ...DECIMAL, precision, scale: 0 } : DECIMAL;
      return loose ? [type, FLOAT64, DECIMAL, TEXT] : [type, INT64, whole, TEXT];
    }
    case 'float32':
    case 'float64':
      return [type, { kind: 'any' }, TEXT];
    case 'decimal':
      return [type, DECIMAL, ...SCALED, ...numbers, TEXT];
    case 'date':
      return [type, { kind: 'timestamp', digits: 6, zoned: false }, ...numbers, TEXT];
    case 'time':
    case 'timestamp':
      return [type, { ...type, digits: 6 }, { ...type, digits: 9 }, ...numbers, TEXT];
    case 'json':
      return [type, JSON_TEXT, TEXT, { kind: 'bytes' }];
    case 'text':
      return [type];
    case 'array': {
      const elements = isContainer(leafOf(type)) ? [] : candidatesFor(type.element, false);
      const arrays = elements
        .filter((element) => element.kind !== 'json' || type.element.kind === 'json')
        .map((element): ColumnType => ({ kind: 'array', element }));
      return [type, ...arrays, JSON_TEXT];
    }
    case 'record':
    case 'map':
      return [type, JSON_TEXT];
    default:
      return [type, ...numbers, TEXT];
  }
}
