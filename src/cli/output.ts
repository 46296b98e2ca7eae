import { DbError } from '../index.ts';
import { MigrationError, type MigrationId } from '../migrate.ts';

/** How results are printed. */
export interface OutputFlags {
  json?: boolean;
}

/** Prints `value` with `--json`, and `lines` without. */
export function print({ json }: OutputFlags, value: unknown, lines: readonly string[]): void {
  // A version is a string, since many readers of JSON would round a large number.
  const exact = (_: string, item: unknown): unknown =>
    typeof item === 'bigint' ? String(item) : item;
  const output = json ? [JSON.stringify(value, exact, 2)] : lines;
  process.stdout.write(output.map((line) => `${line}\n`).join(''));
}

/** Prints a failure with no stack. With `--json` it is the result too, along with `progress`. */
export function printFailure(thrown: unknown, flags: OutputFlags, progress?: object): void {
  const message = redact(thrown instanceof Error ? thrown.message : String(thrown));
  const lines = [`error: ${message}`];
  const cause = thrown instanceof MigrationError ? thrown.cause : thrown;
  if (cause instanceof DbError) {
    if (cause.detail) lines.push(`detail: ${redact(cause.detail)}`);
    if (cause.hint) lines.push(`hint: ${redact(cause.hint)}`);
  }
  process.stderr.write(`${lines.join('\n')}\n`);
  const { kind, reason, version, file, line }: Partial<MigrationError> =
    thrown instanceof MigrationError
      ? thrown
      : thrown instanceof DbError
        ? { kind: thrown.kind }
        : {};
  print(flags, { error: { message, kind, reason, version, file, line }, ...progress }, []);
}

/** Hides the password of any URL or connection string in `text`. */
export function redact(text: string): string {
  return text
    .replace(/(:\/\/?[^\s:/]*:).*@/g, '$1***@')
    .replace(/(password\s*=\s*)('[^']*'|[^\s&]+)/gi, '$1***');
}

/** Names a migration as its files do. */
export function label({ version, name }: MigrationId): string {
  return `${version}-${name}`;
}

/** `1 migration`, `2 migrations`. */
export function counted(count: number): string {
  return `${count} migration${count === 1 ? '' : 's'}`;
}
