import { randomInt } from 'node:crypto';
import { discard } from '../../base/memory.js';

const ID_BYTES = 20;
/** Whoever makes a manifest chooses its ids, and must not be able to make them collide here. */
const SEED = randomInt(2 ** 31);
const scratch = Buffer.alloc(ID_BYTES);

function hashOf(bytes: Buffer, at: number): number {
  let hash = SEED;
  for (let word = 0; word < ID_BYTES; word += 4) {
    hash = Math.imul(hash ^ bytes.readInt32LE(at + word), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}

function prefixAt(bytes: Buffer, at: number): number {
  return ((bytes[at] as number) << 4) | ((bytes[at + 1] as number) >>> 4);
}

/** Numbers chunk ids from 0 in the order of their coming, in a third of the memory that a set of strings takes. */
export class ChunkIds {
  size = 0;
  #ids = Buffer.alloc(64 * ID_BYTES);
  /** An id's number plus one, at or after its hash. */
  #slots = new Uint32Array(128);
  /** Marks the first three digits of each id. Where ids are few, that spares most searches. */
  readonly #prefixes = new Uint8Array(16 ** 3);

  /** Gives the id's number, whether it is new or not. */
  add(id: string): number {
    scratch.write(id, 'hex');
    const slot = this.#slotOf(scratch, 0);
    if (this.#slots[slot]) return (this.#slots[slot] as number) - 1;
    this.#prefixes[prefixAt(scratch, 0)] = 1;
    scratch.copy(this.#ids, this.size * ID_BYTES);
    this.#slots[slot] = ++this.size;
    if (2 * this.size === this.#slots.length) this.#grow();
    return this.size - 1;
  }

  /** -1 for an id that is not here. */
  numberOf(id: string): number {
    if (!this.#prefixes[Number.parseInt(id.slice(0, 3), 16)]) return -1;
    return scratch.write(id, 'hex') === ID_BYTES ? this.numberAt(scratch, 0) : -1;
  }

  numberAt(bytes: Buffer, at: number): number {
    if (!this.#prefixes[prefixAt(bytes, at)]) return -1;
    return (this.#slots[this.#slotOf(bytes, at)] as number) - 1;
  }

  id(number: number): string {
    return this.#ids.toString('hex', number * ID_BYTES, (number + 1) * ID_BYTES);
  }

  #slotOf(bytes: Buffer, at: number): number {
    const mask = this.#slots.length - 1;
    for (let slot = hashOf(bytes, at) & mask; ; slot = (slot + 1) & mask) {
      const start = ((this.#slots[slot] as number) - 1) * ID_BYTES;
      if (start < 0) return slot;
      let same = 0;
      while (same < ID_BYTES && this.#ids[start + same] === bytes[at + same]) same++;
      if (same === ID_BYTES) return slot;
    }
  }

  #grow(): void {
    const outgrown = [this.#ids, new Uint8Array(this.#slots.buffer)];
    this.#ids = Buffer.alloc(2 * this.#ids.length);
    this.#ids.set(outgrown[0] as Buffer);
    this.#slots = new Uint32Array(2 * this.#slots.length);
    discard(...outgrown);
    for (let number = 0; number < this.size; number++)
      this.#slots[this.#slotOf(this.#ids, number * ID_BYTES)] = number + 1;
  }
}
