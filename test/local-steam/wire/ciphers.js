import { constants, createCipheriv, createDecipheriv, createHmac, privateDecrypt, randomBytes } from 'node:crypto';
import { join } from './bytes.js';

const run = (cipher, bytes) => join(cipher.update(bytes), cipher.final());

export const encryptEcb = (key, plain) => run(createCipheriv('aes-256-ecb', key, null), plain);

/** The scheme of names, chunks and TCP messages: the IV under ECB, then the content under CBC. */
export function encrypt(key, plain, iv = randomBytes(16)) {
  const hiddenIv = run(createCipheriv('aes-256-ecb', key, null).setAutoPadding(false), iv);
  return join(hiddenIv, run(createCipheriv('aes-256-cbc', key, iv), plain));
}

function authenticatedIv(key, salt, plain) {
  const mac = createHmac('sha1', key.subarray(0, 16)).update(salt).update(plain).digest();
  return join(mac.subarray(0, 13), salt);
}

export const sealMessage = (key, plain) => encrypt(key, plain, authenticatedIv(key, randomBytes(3), plain));

export function openMessage(key, sealed) {
  const iv = run(createDecipheriv('aes-256-ecb', key, null).setAutoPadding(false), sealed.subarray(0, 16));
  const plain = run(createDecipheriv('aes-256-cbc', key, iv), sealed.subarray(16));
  if (!iv.equals(authenticatedIv(key, iv.subarray(13), plain))) throw new Error('wrong HMAC on a TCP message');
  return plain;
}

/** Node 20 refuses to remove PKCS#1 v1.5 padding itself. Gives undefined for any other padding. */
export function decryptPkcs1(privateKey, encrypted) {
  const block = privateDecrypt({ key: privateKey, padding: constants.RSA_NO_PADDING }, encrypted);
  const separator = block.indexOf(0, 2);
  return block[0] === 0 && block[1] === 2 && separator >= 10 ? block.subarray(separator + 1) : undefined;
}
