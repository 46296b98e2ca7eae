import { t } from 'rowkit';
import { z } from 'zod';

/** A note as it is read. */
export const Note = { id: t.int, title: t.text, body: t.text, createdAt: t.timestamp };

// PostgreSQL cannot store a zero byte, and the service is to act the same on every engine.
const text = z.string().refine((value) => !value.includes('\0'), 'must not hold a zero byte');

/** A note as a client writes it. */
export const NoteInput = z.object({
  title: text.trim().min(1, 'must not be empty').max(200),
  body: text.max(100_000).default(''),
});
