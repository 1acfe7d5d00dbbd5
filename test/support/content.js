import { createCipheriv, createHash } from 'node:crypto';

const WORDS = 'steam depot chunk build branch manifest server map model sound texture script level item key\n'.split(
  ' ',
);

/** Bytes that do not compress, the same for the same seed. */
export function noise(length, seed = 'noise') {
  const key = createHash('sha256').update(String(seed)).digest();
  return createCipheriv('aes-256-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(length));
}

/** Text that compresses well and in which no chunk repeats. */
export function prose(length, seed = 'prose') {
  const words = Array.from(noise(Math.ceil(length / 4) + 1, seed), (byte) => WORDS[byte % WORDS.length]);
  return Buffer.from(words.join(' ').slice(0, length));
}

/** `count` small files, each with its own content. */
export function manyFiles(count, size = 2000) {
  return Object.fromEntries(Array.from({ length: count }, (_, index) => [`data/${index}.bin`, noise(size, index)]));
}
