// AssemblyScript. LZMA's binary range decoder: each bit is coded against an 11-bit probability that adapts to it.

const PROBABILITY_BITS: u32 = 11;
const ADAPTATION: i32 = 5;
const TOP: u32 = 1 << 24;

let range: u32 = 0;
let code: u32 = 0;
/** The next byte of input. Nothing here checks it: the caller does once a symbol, and leaves room for one. */
export let input: usize = 0;

export function start(from: usize): void {
  range = u32.MAX_VALUE;
  code = bswap(load<u32>(from, 1));
  input = from + 5;
}

function refill(): void {
  if (range >= TOP) return;
  range <<= 8;
  code = (code << 8) | load<u8>(input++);
}

/** For bits that decide what comes next, where a branch is needed anyway. */
export function bit(at: usize): bool {
  refill();
  const probability = u32(load<u16>(at));
  const bound = (range >> PROBABILITY_BITS) * probability;
  if (code < bound) {
    range = bound;
    store<u16>(at, probability + (((1 << PROBABILITY_BITS) - probability) >> ADAPTATION));
    return false;
  }
  range -= bound;
  code -= bound;
  store<u16>(at, probability - (probability >> ADAPTATION));
  return true;
}

/** Both of `bit`'s adaptations in one expression. `one` is all ones after a 1, and zero after a 0. */
function adapted(probability: i32, one: i32): i32 {
  return probability - ((probability + (~one & (31 - (1 << PROBABILITY_BITS)))) >> ADAPTATION);
}

// The bits of a number cannot be predicted, so the loops below have no branch on them: they select by mask,
// and load both children of a node before knowing which is wanted. They work on copies of the decoder's
// state, because a WebAssembly global lives in memory and a local in a register.

/** A number of `bits` bits, highest first, from a tree of probabilities whose root is its element 1. */
export function tree(probabilities: usize, bits: u32): u32 {
  let r = range;
  let c = code;
  let node: u32 = 1;
  let probability = u32(load<u16>(probabilities, 2));
  do {
    if (r < TOP) {
      r <<= 8;
      c = (c << 8) | load<u8>(input++);
    }
    const left = u32(load<u16>(probabilities + (node << 2)));
    const right = u32(load<u16>(probabilities + (node << 2), 2));
    const bound = (r >> PROBABILITY_BITS) * probability;
    const one = u32((i64(bound) - 1 - i64(c)) >> 63);
    store<u16>(probabilities + (node << 1), adapted(probability, one));
    r = bound + ((r - (bound << 1)) & one);
    c -= bound & one;
    probability = left ^ ((left ^ right) & one);
    node = (node << 1) - one;
  } while (node >> bits === 0);
  range = r;
  code = c;
  return node - (1 << bits);
}

/** A byte that follows a match. While its bits agree with `predicted`, they have probabilities of their own. */
export function predictedByte(probabilities: usize, predicted: u32): u32 {
  let r = range;
  let c = code;
  let node: u32 = 1;
  let agreeing: u32 = 0x100;
  let upcoming = predicted;
  do {
    if (r < TOP) {
      r <<= 8;
      c = (c << 8) | load<u8>(input++);
    }
    upcoming <<= 1;
    const at = probabilities + ((agreeing + (upcoming & agreeing) + node) << 1);
    const probability = u32(load<u16>(at));
    const bound = (r >> PROBABILITY_BITS) * probability;
    const one = u32((i64(bound) - 1 - i64(c)) >> 63);
    store<u16>(at, adapted(probability, one));
    r = bound + ((r - (bound << 1)) & one);
    c -= bound & one;
    agreeing &= ~(upcoming ^ one);
    node = (node << 1) - one;
  } while (node < 0x100);
  range = r;
  code = c;
  return node & 0xff;
}

/** Bits that are as likely 0 as 1, and have no probabilities. */
export function evenBits(bits: u32): u32 {
  let r = range;
  let c = code;
  let value: u32 = 0;
  for (let left = bits; left > 0; left--) {
    if (r < TOP) {
      r <<= 8;
      c = (c << 8) | load<u8>(input++);
    }
    r >>= 1;
    const zero = u32(i32(c - r) >> 31);
    c -= r & ~zero;
    value = (value << 1) + 1 + zero;
  }
  range = r;
  code = c;
  return value;
}

/** As `tree`, for up to five bits that come lowest first. */
export function reversedTree(probabilities: usize, bits: u32): u32 {
  const v = tree(probabilities, bits);
  return (((v & 1) << 4) | ((v & 2) << 2) | (v & 4) | ((v & 8) >> 2) | (v >> 4)) >> (5 - bits);
}
