// SCRAM normalizes a password first, by SASLprep. Where that standard forbids the password, as it
// does any with an emoji, the server and libpq use it as it is. pg normalizes it all the same.

import { createHash, createHmac, pbkdf2 } from 'node:crypto';
import { promisify } from 'node:util';
import type pg from 'pg';
import { LEFT_TO_RIGHT, PROHIBITED, RIGHT_TO_LEFT } from './stringprep-tables.ts';
import { unknownVersion } from './unknown-version.ts';

/** The methods with which pg sends its two SCRAM messages. */
interface ScramSender {
  sendSASLInitialResponseMessage?(mechanism: string, response: string): void;
  sendSCRAMClientFinalMessage?(response: string): void;
}

const SPACES = /[\xa0\u1680\u2000-\u200b\u202f\u205f\u3000]/g;
const IGNORED = /[\xad\u1806\u200c\u2060\ufeff]|\u034f|\u200d|[\u180b-\u180d]|[\ufe00-\ufe0f]/g;

function isIn(table: string): (char: string) => boolean {
  const lengths = table.trim().split(/\s+/);
  return (char) => {
    let left = char.codePointAt(0)!;
    const run = lengths.findIndex((length) => (left -= parseInt(length, 36)) < 0);
    return (run < 0 ? lengths.length : run) % 2 === 1;
  };
}

/** Whether pg would change a password that the server leaves as it is. */
export function staysRaw(password: string): boolean {
  const mapped = password.replace(SPACES, ' ').replace(IGNORED, '');
  if (mapped.normalize('NFKC') === password) return false;
  // Unlike the standard, PostgreSQL looks at the characters before they are normalized.
  const chars = [...mapped];
  if (chars.length === 0 || chars.some(isIn(PROHIBITED))) return true;
  const isRightToLeft = isIn(RIGHT_TO_LEFT);
  if (!chars.some(isRightToLeft)) return false;
  return chars.some(isIn(LEFT_TO_RIGHT)) || ![chars[0]!, chars.at(-1)!].every(isRightToLeft);
}

function hmac(key: Buffer, text: string): Buffer {
  return createHmac('sha256', key).update(text).digest();
}

/**
 * Replaces the proof in pg's SCRAM exchange with one made from `password` as it is, and checks the
 * server's own proof in pg's place. Call it before pg sends its first SCRAM message.
 */
export function proveRaw(connection: pg.Connection, password: string, onProven: () => void): void {
  const sender = connection as ScramSender;
  const { sendSASLInitialResponseMessage: sendFirst, sendSCRAMClientFinalMessage: sendFinal } =
    sender;
  if (!sendFirst || !sendFinal) throw unknownVersion('send a SCRAM password');
  let clientFirst = '';
  let serverFirst = '';
  let serverFinal: string | undefined;

  async function prove(response: string): Promise<void> {
    // pg has checked the server's message, and has put the channel binding into its own.
    const fields = new Map(serverFirst.split(',').map((field) => [field[0], field.slice(2)]));
    const salt = Buffer.from(fields.get('s')!, 'base64');
    const salted = await promisify(pbkdf2)(password, salt, Number(fields.get('i')), 32, 'sha256');
    const unproven = response.slice(0, response.lastIndexOf(',p='));
    const transcript = [clientFirst, serverFirst, unproven].join(',');
    const key = hmac(salted, 'Client Key');
    const signature = hmac(createHash('sha256').update(key).digest(), transcript);
    const proof = Buffer.from(key.map((byte, i) => byte ^ signature[i]!));
    serverFinal = `v=${hmac(hmac(salted, 'Server Key'), transcript).toString('base64')}`;
    sendFinal!.call(connection, `${unproven},p=${proof.toString('base64')}`);
  }

  sender.sendSASLInitialResponseMessage = (mechanism, response) => {
    clientFirst = response.split(',').slice(2).join(',');
    sendFirst.call(connection, mechanism, response);
  };
  sender.sendSCRAMClientFinalMessage = (response) => {
    prove(response).catch((error: unknown) => connection.emit('error', error));
  };
  connection
    .prependListener(
      'authenticationSASLContinue',
      ({ data }: { data: string }) => (serverFirst = data),
    )
    .removeAllListeners('authenticationSASLFinal')
    .on('authenticationSASLFinal', ({ data }: { data: string }) => {
      if (data.split(',')[0] === serverFinal) onProven();
    });
}
