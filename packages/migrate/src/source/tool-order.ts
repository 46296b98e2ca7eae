import { basename, dirname } from 'node:path';
import { MigrationError } from '../errors.ts';
import { byVersion } from '../migration.ts';
import type { SourceFile } from './find-files.ts';

/** A tool that does not run its migrations in the order of their numbers. */
interface Ordering {
  readonly tool: string;
  /** Picks its migrations among the ups of a folder. */
  own(ups: readonly SourceFile[]): SourceFile[];
  /** The text by which it sorts them. */
  key(up: SourceFile): string;
}

const DIESEL_FOLDER = /^(\d{4}-\d\d-\d\d|0{14}_diesel)/;
const UTC_STAMP = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d{3})$/;

const folderOf = ({ file }: SourceFile): string => basename(dirname(file));
const named = (ups: readonly SourceFile[], name: string): SourceFile[] =>
  ups.filter(({ file }) => basename(file) === name);

const ORDERINGS: readonly Ordering[] = [
  { tool: 'Prisma', own: (ups) => named(ups, 'migration.sql'), key: folderOf },
  {
    tool: 'diesel',
    own(ups) {
      const inFolders = named(ups, 'up.sql');
      return inFolders.some((up) => DIESEL_FOLDER.test(folderOf(up))) ? inFolders : [];
    },
    key: (up) => folderOf(up).replace(/_.*|-/g, ''),
  },
  {
    tool: 'dbmate',
    own: (ups) => ups.filter(({ text }) => /^--[ \t]*migrate:up\b/m.test(text)),
    key: ({ file }) => basename(file),
  },
  {
    tool: 'node-pg-migrate',
    own: (ups) => ups.filter(({ text }) => /^--[ \t]*up migration\b/im.test(text)),
    // It reads 17 digits as a time in UTC, and 13 as milliseconds.
    key({ version }) {
      const digits = String(version);
      const time =
        UTC_STAMP.test(digits) && Date.parse(digits.replace(UTC_STAMP, '$1-$2-$3T$4:$5:$6.$7Z'));
      return String(time || digits).padStart(20, '0');
    },
  },
];

/** Throws if the tool that the files were written for runs them in another order than rowkit. */
export function checkOrder(files: readonly SourceFile[]): void {
  const ups = files.filter(({ direction }) => direction === 'up').sort(byVersion);
  for (const ordering of ORDERINGS) {
    ordering.own(ups).forEach((later, at, all) => {
      const earlier = all[at - 1];
      if (!earlier || earlier.version === later.version) return;
      if (ordering.key(earlier) <= ordering.key(later)) return;
      const message = `${ordering.tool} runs this after ${later.file}, but its number is lower; give them numbers of one length, in the order that they must run in`;
      throw new MigrationError('bad-file', message, {
        version: earlier.version,
        file: earlier.file,
      });
    });
  }
}
