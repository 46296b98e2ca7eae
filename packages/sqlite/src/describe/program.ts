import type Database from 'better-sqlite3';

/** One instruction of SQLite's bytecode. */
export interface Instruction {
  readonly addr: number;
  readonly opcode: string;
  readonly p1: number;
  readonly p2: number;
  readonly p3: number;
  readonly p4: string | null;
  readonly p5: number;
}

const FLAG_TESTS = new Set(['If', 'IfNot', 'IfPos']);

/** A statement's bytecode, and what holds for it on every path. */
export class Program {
  readonly instructions: readonly Instruction[];
  /** The registers that decide a branch, such as whether a group has had a row yet. */
  readonly flags = new Set<number>();
  /** The cursors whose key is a rowid. */
  readonly byRowid = new Set<number>();
  /** For each cursor on a temporary table, the one that opened that table. */
  readonly temporary = new Map<number, number>();
  /** For each cursor that reads a record from a register, that register. */
  readonly pseudo = new Map<number, number>();
  /** The cursors on the current row of a window, which are read only while there is one. */
  readonly windows = new Set<number>();

  /** Compiles the statement, and runs none of it. */
  constructor(database: Database.Database, text: string, markers: number) {
    const listed = database
      .prepare<unknown[], Instruction>(`explain ${text}`)
      .safeIntegers(false)
      .all(Array<null>(markers).fill(null));
    // The programs of triggers follow. They have registers and cursors of their own.
    const end = listed.findIndex(({ addr }, index) => addr !== index);
    this.instructions = end < 0 ? listed : listed.slice(0, end);

    for (const { addr, opcode, p1, p2, p4 } of this.instructions) {
      // An outer join may go either way, so to follow its flag would only double the paths.
      if (FLAG_TESTS.has(opcode) && listed[addr + 1]?.opcode !== 'NullRow') this.flags.add(p1);
      if (['OpenEphemeral', 'OpenAutoindex', 'SorterOpen'].includes(opcode)) {
        this.temporary.set(p1, p1);
      }
      // SQLite opens a window's buffer with three more cursors: to write, and for the frame's ends.
      const next = listed
        .slice(addr + 1, addr + 4)
        .filter((op) => op.opcode === 'OpenDup' && op.p2 === p1);
      if (opcode === 'OpenEphemeral' && next.length === 3) this.windows.add(p1);
      if (opcode === 'OpenDup') this.temporary.set(p1, p2);
      // An index is opened with a description of its key, and a table with its number of columns.
      if (/^Open(Read|Write)$/.test(opcode) && !p4?.startsWith('k')) this.byRowid.add(p1);
      if (opcode === 'OpenPseudo') this.pseudo.set(p1, p2);
    }
  }
}
