import { damaged } from '../../base/errors.js';
import { LZMA_MODULE } from './module.generated.js';

const PAGE_BYTES = 65_536;
/** The decoder reads and writes a little past its buffers, instead of checking every byte. */
const SPARE_BYTES = 64;

const WARM_UP_BYTES = 32_768;

interface Exports {
  memory: WebAssembly.Memory;
  modelEnd(lc: number, lp: number): number;
  decode(lc: number, lp: number, pb: number, stream: number, streamEnd: number, output: number, size: number): number;
}

let instance: Exports | undefined;

function load(): Exports {
  const module = new WebAssembly.Module(Buffer.from(LZMA_MODULE, 'base64'));
  return new WebAssembly.Instance(module).exports as unknown as Exports;
}

/** Decodes a raw LZMA stream, with or without an end marker. The result is valid until the next call. */
export function decodeLzma(properties: number, stream: Uint8Array, size: number): Uint8Array {
  const [lc, lp, pb] = [properties % 9, Math.floor(properties / 9) % 5, Math.floor(properties / 45)];
  if (pb > 4 || stream[0] !== 0) throw damaged('The LZMA stream has a damaged header.');
  instance ??= load();
  const { memory, modelEnd, decode } = instance;
  const streamAt = modelEnd(lc, lp);
  const streamEnd = streamAt + stream.length;
  const outputAt = streamEnd + SPARE_BYTES;
  const lacking = outputAt + size + SPARE_BYTES - memory.buffer.byteLength;
  if (lacking > 0) memory.grow(Math.ceil(lacking / PAGE_BYTES));
  const bytes = new Uint8Array(memory.buffer);
  bytes.set(stream, streamAt);
  bytes.fill(0, streamEnd, outputAt);
  if (!decode(lc, lp, pb, streamAt, streamEnd, outputAt, size)) throw damaged('The LZMA stream is damaged.');
  return bytes.subarray(outputAt, outputAt + size);
}

/** V8 optimizes the decoder only once it has run for a while, and never during a call. Zeros decode to zeros. */
export function warmUpLzma(): void {
  const USUAL_PROPERTIES = 93;
  decodeLzma(USUAL_PROPERTIES, new Uint8Array(WARM_UP_BYTES), WARM_UP_BYTES);
}
