import { DbError } from '@rowkit/core';
import type { Dialect } from '@rowkit/core/driver';
import { MigrationError, type Place } from '../errors.ts';
import {
  byVersion,
  ENGINE_NAMES,
  labelOf,
  toVersion,
  VERSION_RANGE,
  type Direction,
  type EngineName,
  type Migration,
  type MigrationId,
} from '../migration.ts';
import { checksumOf, normalize, type Script } from './script.ts';
import { toDownScript, toSections } from './sections.ts';

/** A checked migration, with the SQL for one engine. */
export interface Step extends MigrationId {
  readonly checksum: string;
  /** The normalized text that the up is part of. 0.1.0 hashed all of it. */
  readonly whole: string;
  /** That text with the line endings that it came with, which other tools hash. */
  readonly original: string;
  readonly journalTime: number | undefined;
  readonly up: Script;
  readonly down: Script | undefined;
}

/** The SQL of one direction, for the engine in use. */
interface Picked {
  readonly text: string;
  readonly original: string;
  readonly place: Place;
}

const SQL_KEYS: readonly string[] = ['default', ...ENGINE_NAMES];

/** Checks a source, picks its SQL for `engine`, and sorts it. */
export function toSteps(
  source: readonly Migration[],
  engine: EngineName,
  dialect: Dialect,
): Step[] {
  if (!Array.isArray(source)) {
    const message = 'the migrations must be an array, such as that of await fromDirectory(…)';
    throw new DbError('config', message);
  }
  const steps = Array.from(source, (each: Migration, at) => toStep(each, at, engine, dialect));
  steps.sort(byVersion).forEach((step, at) => {
    const previous = steps[at - 1];
    if (previous?.version !== step.version) return;
    const message = `${labelOf(previous)} and ${labelOf(step)} have the same version`;
    throw new MigrationError('duplicate', message, { version: step.version, file: step.up.file });
  });
  return steps;
}

function toStep(migration: Migration, index: number, engine: EngineName, dialect: Dialect): Step {
  const version = toVersion(migration?.version);
  if (version === undefined) {
    const message = `the version of the migration at index ${index} must be ${VERSION_RANGE}, and a bigint past 2^53`;
    throw new MigrationError('bad-file', message);
  }
  const refuse = (fault: string, file?: string): never => {
    throw new MigrationError('bad-file', `migration ${version} ${fault}`, { version, file });
  };
  if (!isText(migration.name) || migration.name === '') refuse('needs a name');

  const pick = (direction: Direction): Picked | undefined => {
    const given = migration[direction] ?? {};
    const texts = typeof given === 'string' ? { default: given } : given;
    if (!isPlainObject(texts) || !Object.keys(texts).every((key) => SQL_KEYS.includes(key))) {
      refuse(`needs as its ${direction} a string, or strings by ${SQL_KEYS.join(', ')}`);
    }
    const key = texts[engine] === undefined ? 'default' : engine;
    const text = texts[key];
    if (text === undefined) return undefined;
    if (!isText(text)) refuse(`needs as its ${direction} well-formed text with no zero byte`);
    const place = { version, file: migration.files?.[direction]?.[key] };
    return { text: normalize(text), original: text, place };
  };

  const upFile =
    pick('up') ??
    refuse(
      `has no up for ${engine}; add an empty one if there is nothing to do`,
      Object.values(migration.files?.up ?? {})[0],
    );
  const downFile = pick('down');
  const { noTransaction = [], journalTime } = migration;
  if (
    !Array.isArray(noTransaction) ||
    !noTransaction.every((each) => each === 'up' || each === 'down')
  ) {
    refuse('needs as its noTransaction an array of "up" and "down"');
  }
  const finish = (script: Script, direction: Direction): Script =>
    noTransaction.includes(direction) ? { ...script, transactional: false } : script;

  const sections = toSections(upFile.text, dialect, upFile.place);
  let { up, down } = sections;
  if (downFile) down = toDownScript(downFile.text, dialect, downFile.place);
  if (downFile && sections.downMarker) {
    const { text, line } = sections.downMarker;
    const message = `"${text.trim()}" starts a down half, but the migration has another down; keep one`;
    up = { ...up, fault: new MigrationError('bad-file', message, { ...upFile.place, line }) };
  }
  return {
    version,
    name: migration.name.normalize(),
    checksum: checksumOf(up.text),
    whole: upFile.text,
    original: upFile.original,
    journalTime,
    up: finish(up, 'up'),
    down: down && finish(down, 'down'),
  };
}

function isText(value: unknown): boolean {
  return typeof value === 'string' && value.isWellFormed() && !value.includes('\0');
}

function isPlainObject(value: unknown): boolean {
  return Object.prototype.toString.call(value) === '[object Object]';
}
