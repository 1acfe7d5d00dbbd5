import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decrypt } from '#dist/formats/ciphers.js';
import { decodeLzma } from '#dist/formats/lzma/decoder.js';
import { decodeLzmaNatively } from '#dist/formats/lzma/native.js';

const DECODERS = { steamdl: decodeLzma, 'lzma-native': decodeLzmaNatively };

/** `[name, bytes decoded for each CPU-second]` of each LZMA decoder, on a depot whose chunks are all LZMA. */
export async function measureDecoders(folder, key, chunks) {
  const containers = chunks.map(({ id, size }) => ({ size, bytes: decrypt(key, readFileSync(join(folder, id))) }));
  const total = chunks.reduce((sum, { size }) => sum + size, 0);
  const rates = [];
  for (const [name, decode] of Object.entries(DECODERS)) {
    const before = process.cpuUsage();
    for (const { bytes, size } of containers) await decode(bytes[7], bytes.subarray(12, -10), size);
    const { user, system } = process.cpuUsage(before);
    rates.push([name, (1e6 * total) / (user + system)]);
  }
  return rates;
}
