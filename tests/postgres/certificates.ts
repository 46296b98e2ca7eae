import { generateKeyPairSync, type KeyObject, randomBytes, sign } from 'node:crypto';
import { isIPv4 } from 'node:net';

/** A certificate and its key, in PEM. */
export interface Identity {
  name: string;
  cert: string;
  key: string;
  privateKey: KeyObject;
}

function der(tag: number, ...parts: Uint8Array[]) {
  const body = Buffer.concat(parts);
  const { length } = body;
  const size =
    length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const sequence = (...parts: Uint8Array[]) => der(0x30, ...parts);
const oid = (hex: string) => der(0x06, Buffer.from(hex, 'hex'));
const ECDSA_WITH_SHA256 = sequence(oid('2a8648ce3d040302'));
const ED25519 = sequence(oid('2b6570'));
const TRUE = der(0x01, Buffer.from([0xff]));

function commonName(name: string) {
  return sequence(der(0x31, sequence(oid('550403'), der(0x0c, Buffer.from(name)))));
}

function daysFromNow(days: number) {
  const time = new Date(Date.now() + days * 86_400_000).toISOString();
  return der(0x17, Buffer.from(`${time.replace(/\D/g, '').slice(2, 14)}Z`));
}

function alternativeName(host: string) {
  const address = Buffer.from(host.split('.').map(Number));
  return isIPv4(host) ? der(0x87, address) : der(0x82, Buffer.from(host));
}

/**
 * Makes an X.509 certificate; with no `issuer`, that of an authority.
 * Node cannot write one, and the openssl program may not be installed.
 */
export function certify(
  name: string,
  options: { issuer?: Identity; hosts?: string[]; days?: number; ed25519?: boolean } = {},
): Identity {
  const { issuer, hosts, days = 1, ed25519 } = options;
  const { publicKey, privateKey } = ed25519
    ? generateKeyPairSync('ed25519')
    : generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const signer = issuer?.privateKey ?? privateKey;
  const [algorithm, digest] =
    signer.asymmetricKeyType === 'ec' ? [ECDSA_WITH_SHA256, 'sha256'] : [ED25519, null];
  const basicConstraints = sequence(oid('551d13'), der(0x04, issuer ? sequence() : sequence(TRUE)));
  const names = hosts
    ? [sequence(oid('551d11'), der(0x04, sequence(...hosts.map(alternativeName))))]
    : [];
  const body = sequence(
    der(0xa0, der(0x02, Buffer.from([2]))),
    der(0x02, Buffer.from([1]), randomBytes(8)),
    algorithm,
    commonName(issuer?.name ?? name),
    sequence(daysFromNow(-2), daysFromNow(days)),
    commonName(name),
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(basicConstraints, ...names)),
  );
  const signature = sign(digest, body, signer);
  const whole = sequence(body, algorithm, der(0x03, Buffer.from([0]), signature));
  const lines = whole.toString('base64').replace(/.{1,64}/g, '$&\n');
  return {
    name,
    cert: `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`,
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }) as string,
    privateKey,
  };
}
