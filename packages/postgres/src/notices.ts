import { messageOf } from '@rowkit/core/driver';
import type { Notice, ServerFields } from './errors.ts';

/** Passes a notice to the caller's `onNotice`, whose failure is only a warning. */
export function passNotice(
  { message, severity, code, detail, hint, where }: ServerFields,
  onNotice: ((notice: Notice) => void) | undefined,
  warn: (message: string) => void,
): void {
  const threw = (error: unknown): void => warn(`onNotice threw: ${messageOf(error)}`);
  try {
    const result: unknown = onNotice?.({ message, severity, code, detail, hint, where });
    if (result instanceof Promise) result.catch(threw);
  } catch (error) {
    threw(error);
  }
}
