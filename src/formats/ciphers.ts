import { createCipheriv, createDecipheriv, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { damaged, type SteamdlError } from '../base/errors.js';

const BLOCK = 16;
const KEY_BYTES = 32;

function undecryptable(): SteamdlError {
  return damaged('The data does not decrypt: it is damaged, or the key is wrong.');
}

function decryptBlocks(key: Uint8Array, blocks: Uint8Array): Buffer {
  if (key.length !== KEY_BYTES) throw damaged(`The key is ${key.length} bytes long instead of ${KEY_BYTES}.`);
  return createDecipheriv('aes-256-ecb', key, null).setAutoPadding(false).update(blocks);
}

function withoutPadding(padded: Buffer): Buffer {
  const padding = padded.at(-1) ?? 0;
  if (padding < 1 || padding > BLOCK) throw undecryptable();
  for (let i = 2; i <= padding; i++) if (padded.at(-i) !== padding) throw undecryptable();
  return padded.subarray(0, -padding);
}

function checkLength(data: Uint8Array): void {
  if (data.length < 2 * BLOCK || data.length % BLOCK !== 0) throw undecryptable();
}

/** Steam's scheme for chunks, names and TCP messages: an ECB-encrypted IV, then AES-256-CBC. */
function decryptWithIv(key: Uint8Array, data: Uint8Array): { iv: Buffer; plain: Buffer } {
  checkLength(data);
  const iv = decryptBlocks(key, data.subarray(0, BLOCK));
  // Unpadding by hand saves joining `update` and `final`, which copies the whole chunk.
  const padded = createDecipheriv('aes-256-cbc', key, iv).setAutoPadding(false).update(data.subarray(BLOCK));
  return { iv, plain: withoutPadding(padded) };
}

export function decrypt(key: Uint8Array, data: Uint8Array): Buffer {
  return decryptWithIv(key, data).plain;
}

/** `decrypt` for many short texts: one ECB pass, chained by hand, is ten times as fast as a cipher for each. */
export function decryptAll(key: Uint8Array, items: readonly Buffer[]): Buffer[] {
  const encrypted = Buffer.concat(items);
  const plain = decryptBlocks(key, encrypted);
  let start = 0;
  return items.map((item) => {
    checkLength(item);
    const text = start + BLOCK;
    const end = start + item.length;
    for (let at = text; at < end; at += 4) {
      const previous = at < text + BLOCK ? plain : encrypted;
      plain.writeInt32LE(plain.readInt32LE(at) ^ previous.readInt32LE(at - BLOCK), at);
    }
    start = end;
    return withoutPadding(plain.subarray(text, end));
  });
}

function channelIv(key: Buffer, salt: Buffer, message: Buffer): Buffer {
  const mac = createHmac('sha1', key.subarray(0, 16)).update(salt).update(message).digest();
  return Buffer.concat([mac.subarray(0, 13), salt]);
}

export function encryptChannelMessage(key: Buffer, message: Buffer, salt: Buffer = randomBytes(3)): Buffer {
  const iv = channelIv(key, salt, message);
  const body = createCipheriv('aes-256-cbc', key, iv);
  const header = createCipheriv('aes-256-ecb', key, null).setAutoPadding(false).update(iv);
  return Buffer.concat([header, body.update(message), body.final()]);
}

export function decryptChannelMessage(key: Buffer, payload: Buffer): Buffer {
  const { iv, plain } = decryptWithIv(key, payload);
  if (!timingSafeEqual(iv, channelIv(key, iv.subarray(13), plain))) throw damaged('A message failed its HMAC check.');
  return plain;
}

/** A manifest id from `encryptedmanifests`, given its branch's key. */
export function decryptManifestId(branchKey: Buffer, hex: string): string {
  if (!/^[0-9a-f]{32}$/i.test(hex)) throw undecryptable();
  const plain = withoutPadding(decryptBlocks(branchKey, Buffer.from(hex, 'hex')));
  if (plain.length !== 8) throw undecryptable();
  return String(plain.readBigUInt64LE());
}
