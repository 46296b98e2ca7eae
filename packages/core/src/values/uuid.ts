const UUID = /^[\da-f]{8}-[\da-f]{4}-[\da-f]{4}-[\da-f]{4}-[\da-f]{12}$/i;
const HEX_GROUPS = /^([\da-f]{8})([\da-f]{4})([\da-f]{4})([\da-f]{4})([\da-f]{12})$/i;

/** Two lower-case hex digits for each byte. */
export function toHex(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString('hex');
}

/** The lower-case text of 16 bytes, or of 32 hex digits with or without the dashes. */
export function toUuid(value: unknown): string | undefined {
  const text = value instanceof Uint8Array && value.length === 16 ? toHex(value) : value;
  if (typeof text !== 'string') return undefined;
  if (UUID.test(text)) return text.toLowerCase();
  return HEX_GROUPS.exec(text)?.slice(1).join('-').toLowerCase();
}
