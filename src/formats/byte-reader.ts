import { damaged } from '../base/errors.js';

/** Reads little-endian values in order, and reports running off the end as damage to `subject`. */
export class ByteReader {
  #at = 0;

  constructor(
    private readonly data: Buffer,
    private readonly subject: string,
  ) {}

  get remaining(): number {
    return this.data.length - this.#at;
  }

  bytes(length: number): Buffer {
    return this.data.subarray(this.#advance(length), this.#at);
  }

  rest(): Buffer {
    return this.bytes(this.remaining);
  }

  u8(): number {
    return this.data.readUInt8(this.#advance(1));
  }

  u16(): number {
    return this.data.readUInt16LE(this.#advance(2));
  }

  u32(): number {
    return this.data.readUInt32LE(this.#advance(4));
  }

  u64(): bigint {
    return this.data.readBigUInt64LE(this.#advance(8));
  }

  /** Text up to a NUL byte. */
  cString(encoding: BufferEncoding = 'utf8'): string {
    const end = this.data.indexOf(0, this.#at);
    const start = this.#advance((end < 0 ? this.data.length : end) + 1 - this.#at);
    return this.data.toString(encoding, start, end);
  }

  #advance(length: number): number {
    if (length > this.remaining) throw damaged(`${this.subject} is cut short.`);
    this.#at += length;
    return this.#at - length;
  }
}

export function u32(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32LE(value >>> 0, 4 * index);
  return bytes;
}
