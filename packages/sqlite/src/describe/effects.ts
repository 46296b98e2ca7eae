import { withAffinity } from './affinity.ts';
import { typeOfSource } from './declared-type.ts';
import { AGGREGATES, SCALARS, type Returns } from './functions.ts';
import type { Instruction, Program } from './program.ts';
import type { Schema } from './schema.ts';
import type { State } from './state.ts';
import {
  mayBeNull,
  NOTHING,
  NULL,
  union,
  withoutNull,
  type Computed,
  type Sources,
  type Value,
} from './value.ts';

/** What the instructions of one program are read against. */
export interface Context {
  readonly program: Program;
  readonly schema: Schema;
  readonly sources: Sources;
}

/** They change no register that is read as a value, and move no cursor. */
const HARMLESS = new Set(
  `Noop Explain Trace Abortable ReleaseReg CursorHint ColumnsUsed Transaction TableLock Close
  RealAffinity TypeCheck ClrSubtype SetSubtype Compare Permutation SeekHit FinishSeek
  FilterAdd RowSetAdd ResetSorter ResetCount FkCheck FkCounter CursorLock CursorUnlock Delete
  IdxDelete Clear OpenPseudo VOpen VBegin VUpdate`.split(/\s+/),
);

const LITERALS: Readonly<Record<string, Computed>> = {
  Int64: 'bigint',
  Real: 'real',
  String8: 'text',
  String: 'text',
  Blob: 'blob',
  Count: 'integer',
  IsTrue: 'integer',
  Sequence: 'integer',
  NewRowid: 'integer',
  IntCopy: 'integer',
  OffsetLimit: 'integer',
};

/** By SQLite's letter for an affinity. */
const CASTS: Readonly<Record<string, Computed>> = { A: 'blob', B: 'text', D: 'integer', E: 'real' };

/** Applies an instruction that never jumps. False if it is not one that is understood. */
export function applyEffect(op: Instruction, state: State, context: Context): boolean {
  return (
    HARMLESS.has(op.opcode) ||
    onRegisters(op, state, context) ||
    onCursors(op, state, context) ||
    onFunctions(op, state, context)
  );
}

function onRegisters(op: Instruction, state: State, { program, sources }: Context): boolean {
  const { opcode, p1, p2, p3 } = op;
  const from = (type: Computed, ...registers: number[]): Value => {
    const nullable = registers.some((register) => mayBeNull(state.get(register)));
    return union(sources.computed(type), nullable ? NULL : NOTHING);
  };
  switch (opcode) {
    case 'Integer':
      state.set(p2, from('integer'));
      if (program.flags.has(p2)) state.setInteger(p2, p1);
      break;
    case 'BeginSubrtn':
    case 'Null':
      for (let register = p2; register <= Math.max(p2, p3); register++) state.set(register, NULL);
      break;
    case 'SoftNull':
      state.set(p1, NULL);
      break;
    case 'Variable':
      state.set(p2, union(sources.valueOf({ kind: 'marker', index: p1 - 1 }), NULL));
      break;
    case 'SCopy':
    case 'Copy':
      for (let i = 0; i <= (opcode === 'Copy' ? p3 : 0); i++) state.set(p2 + i, state.get(p1 + i));
      break;
    case 'Move':
      for (let i = 0; i < p3; i++) {
        state.set(p2 + i, state.get(p1 + i));
        state.set(p1 + i, NULL);
      }
      break;
    case 'HaltIfNull':
      state.set(p3, withoutNull(state.get(p3)));
      break;
    case 'MakeRecord':
      state.set(p3, { ...from('blob'), fields: state.range(p1, p2).map(flat) });
      break;
    case 'Affinity':
      state.range(p1, p2).forEach((value, i) => {
        const changed = withAffinity(value, op.p4?.[i] ?? '', sources);
        if (changed.sources !== value.sources) state.set(p1 + i, changed);
      });
      break;
    case 'Cast': {
      const type = CASTS[String.fromCharCode(p2)] ?? 'any';
      const types = sources.of(state.get(p1)).map(typeOfSource);
      const wide = types.some((each) => each.kind === 'int' && each.bits === 64);
      state.set(p1, from(type === 'integer' && wide ? 'bigint' : type, p1));
      break;
    }
    case 'AddImm':
    case 'MemMax':
      state.set(p1, from('integer'));
      break;
    case 'Concat':
      state.set(p3, from('text', p1, p2));
      break;
    case 'And':
    case 'Or':
      state.set(p3, from('integer', p1, p2));
      break;
    case 'BitAnd':
    case 'BitOr':
    case 'ShiftLeft':
    case 'ShiftRight':
      state.set(p3, from('bigint', p1, p2));
      break;
    case 'Not':
    case 'BitNot':
      state.set(p2, from(opcode === 'Not' ? 'integer' : 'bigint', p1));
      break;
    case 'ZeroOrNull':
      state.set(p2, from('integer', p1, p3));
      break;
    case 'GetSubtype':
    case 'VInitIn':
      state.set(p2, sources.unknown);
      break;
    // Arithmetic gives NULL for a division by zero, and wherever infinities cancel out.
    case 'Add':
    case 'Subtract':
    case 'Multiply':
    case 'Divide':
    case 'Remainder':
    case 'VColumn':
      state.set(p3, sources.unknown);
      break;
    default:
      if (!Object.hasOwn(LITERALS, opcode)) return false;
      state.set(p2, from(LITERALS[opcode]!));
  }
  return true;
}

/** A record in a record is known no further, so that values cannot grow for ever. */
function flat({ sources }: Value): Value {
  return { sources };
}

function onCursors(op: Instruction, state: State, context: Context): boolean {
  const { opcode, p1, p2, p3 } = op;
  const { program, schema, sources } = context;
  const register = program.pseudo.get(p1);
  const table = program.temporary.get(p1);
  const record = register === undefined ? state.rows(table ?? p1) : state.get(register);
  const onRow = register !== undefined || program.windows.has(p1) || state.isOnRow(p1);
  const offRow = onRow ? NOTHING : NULL;
  const field = (index: number): Value => {
    if (record.fields) return record.fields.at(index) ?? NULL;
    return record.sources === 0n ? NOTHING : sources.unknown;
  };
  switch (opcode) {
    case 'OpenRead':
    case 'OpenWrite':
    case 'ReopenIdx':
      state.setRows(p1, schema.recordAt(p3, p2));
      state.setOnRow(p1, false);
      break;
    case 'OpenEphemeral':
    case 'OpenAutoindex':
    case 'SorterOpen':
    case 'OpenDup':
    case 'NullRow':
    case 'SeekEnd':
      state.setOnRow(p1, false);
      // Then P3 gets an empty record, for the table to be given rows that have no columns.
      if (opcode === 'OpenEphemeral' && p3 > 0) state.set(p3, { ...NULL, fields: [] });
      break;
    case 'DeferredSeek':
      state.setOnRow(p3, state.isOnRow(p1));
      break;
    case 'Insert':
    case 'IdxInsert':
    case 'SorterInsert':
      if (table !== undefined) state.setRows(table, union(record, state.get(p2)));
      break;
    case 'Column':
      // A register that is NULL, in place of a record, has only NULL columns.
      state.set(p3, union(field(p2), mayBeNull(record) ? NULL : offRow));
      break;
    case 'Rowid':
      state.set(p2, union(record.rowid ?? rowidOf(op, context), offRow));
      break;
    case 'IdxRowid':
      state.set(p2, union(record.rowid ?? field(-1), offRow));
      break;
    case 'RowData':
    case 'SorterData':
      state.set(p2, record);
      break;
    default:
      return false;
  }
  return true;
}

/** That of a temporary table is an integer; that of a virtual table is up to its module. */
function rowidOf({ p1 }: Instruction, { program, sources }: Context): Value {
  return program.temporary.has(p1) ? sources.computed('integer') : sources.unknown;
}

function onFunctions(op: Instruction, state: State, context: Context): boolean {
  const { addr, opcode, p1, p2, p3, p4, p5 } = op;
  const { program, schema, sources } = context;
  // SQLite lists a function as `name(arguments)`, with a negative number for any.
  const [, listed = '', arity = ''] = /^(.*)\((-?\d+)\)$/s.exec(p4 ?? '') ?? [];
  const name = listed && schema.isBuiltIn(listed) ? listed : '';
  const picks = name === 'min' || name === 'max';
  switch (opcode) {
    case 'Function':
    case 'PureFunc': {
      const args = Number(arity) < 0 ? [sources.unknown] : state.range(p2, Number(arity));
      state.set(p3, resultOf(SCALARS.get(name), args, sources));
      break;
    }
    case 'CollSeq':
      if (p1 > 0) state.set(p1, sources.computed('integer'));
      break;
    case 'AggStep':
    case 'AggStep1': {
      const before = state.get(p3);
      const [argument = NOTHING] = state.range(p2, p5);
      const best = union(mayBeNull(argument) ? before : withoutNull(before), argument);
      state.set(p3, picks ? best : sources.unknown);
      // This flag tells that an earlier row stays the best, which none can while there is none.
      const collation = program.instructions[addr - 1]!;
      if (collation.opcode === 'CollSeq' && collation.p1 > 0 && before.sources === NULL.sources) {
        state.setInteger(collation.p1, picks ? 0 : undefined);
      }
      break;
    }
    case 'AggInverse':
      state.set(p3, sources.unknown);
      break;
    case 'AggValue':
      state.set(p3, resultOf(AGGREGATES.get(name), [], sources));
      break;
    case 'AggFinal':
      if (!picks) state.set(p1, resultOf(AGGREGATES.get(name), [], sources));
      break;
    default:
      return false;
  }
  return true;
}

function resultOf(returns: Returns | undefined, args: readonly Value[], sources: Sources): Value {
  if (!returns) return sources.unknown;
  const { type } = returns;
  const value = type === 'argument' ? args.reduce(union, NOTHING) : sources.computed(type);
  const nullable =
    returns.null === 'with-argument' ? args.some(mayBeNull) : returns.null === 'maybe';
  return nullable ? union(value, NULL) : value;
}
