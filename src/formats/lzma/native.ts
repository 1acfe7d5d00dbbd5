import { damaged, SteamdlError } from '../../base/errors.js';
import { u32 } from '../byte-reader.js';

/** Decodes with liblzma. The package is optional, as it does not build everywhere. */
export async function decodeLzmaNatively(properties: number, stream: Buffer, size: number): Promise<Buffer> {
  const { default: lzma } = await import('lzma-native').catch((cause: unknown) => {
    throw new SteamdlError('other', 'The lzma-native package is not available on this machine.', { cause });
  });
  // No match reaches back further than the output is long, so the stream's own dictionary size need not be trusted.
  const header = Buffer.concat([Buffer.of(properties), u32(Math.max(size, 4096), size, 0)]);
  return new Promise((resolve, reject) => {
    const parts: Buffer[] = [];
    lzma
      .createStream('aloneDecoder', { synchronous: true })
      .on('data', (part: Buffer) => parts.push(part))
      .on('end', () => resolve(Buffer.concat(parts)))
      .on('error', (error: Error) => reject(damaged('The LZMA stream is damaged.', error)))
      .end(Buffer.concat([header, stream]));
  });
}
