// AssemblyScript. A one-shot LZMA decoder: the output buffer is the window, so there is no dictionary to manage.

import { bit, evenBits, input, predictedByte, reversedTree, start, tree } from './range-decoder';

const STATES: u32 = 12;
/** States below this one follow a literal. */
const AFTER_MATCH: u32 = 7;
const SHORTEST_MATCH: u32 = 2;
const FIRST_SLOT_WITH_EVEN_BITS: u32 = 14;
const ALIGN_BITS: u32 = 4;

// Where each table of 16-bit probabilities begins in memory. A length model is two choices, then three sets of trees.
const SHORT_LENGTHS: usize = 4;
const MEDIUM_LENGTHS: usize = SHORT_LENGTHS + 2 * 16 * 8;
const LONG_LENGTHS: usize = MEDIUM_LENGTHS + 2 * 16 * 8;
const LENGTH_MODEL: usize = LONG_LENGTHS + 2 * 256;
const IS_MATCH: usize = 0;
const IS_LONG_REPEAT: usize = IS_MATCH + 2 * STATES * 16;
const IS_REPEAT: usize = IS_LONG_REPEAT + 2 * STATES * 16;
const IS_OLDER_THAN_LAST: usize = IS_REPEAT + 2 * STATES;
const IS_OLDER_THAN_SECOND: usize = IS_OLDER_THAN_LAST + 2 * STATES;
const IS_OLDER_THAN_THIRD: usize = IS_OLDER_THAN_SECOND + 2 * STATES;
const SLOTS: usize = IS_OLDER_THAN_THIRD + 2 * STATES;
const NEAR_DISTANCES: usize = SLOTS + 2 * 4 * 64;
const ALIGNMENT: usize = NEAR_DISTANCES + 2 * 128;
const MATCH_LENGTHS: usize = ALIGNMENT + 2 * 16;
const REPEAT_LENGTHS: usize = MATCH_LENGTHS + LENGTH_MODEL;
const LITERALS: usize = REPEAT_LENGTHS + LENGTH_MODEL;
const LITERAL_MODEL: usize = 2 * 0x300;

/** The first address that the caller may use for its buffers. */
export function modelEnd(lc: u32, lp: u32): usize {
  return LITERALS + (LITERAL_MODEL << (lc + lp));
}

function readLength(model: usize, phase: u32): u32 {
  if (!bit(model)) return tree(model + SHORT_LENGTHS + (phase << 4), 3);
  if (!bit(model + 2)) return 8 + tree(model + MEDIUM_LENGTHS + (phase << 4), 3);
  return 16 + tree(model + LONG_LENGTHS, 8);
}

/** One less than how far back the match begins. */
function readDistance(length: u32): u32 {
  const slot = tree(SLOTS + (min(length, 3) << 7), 6);
  if (slot < 4) return slot;
  const bits = (slot >> 1) - 1;
  const base = (2 | (slot & 1)) << bits;
  if (slot < FIRST_SLOT_WITH_EVEN_BITS) return base + reversedTree(NEAR_DISTANCES + ((base - slot) << 1), bits);
  return base + (evenBits(bits - ALIGN_BITS) << ALIGN_BITS) + reversedTree(ALIGNMENT, ALIGN_BITS);
}

/** May write up to 15 bytes too many, which later output covers or the caller has left room for. */
function copyMatch(to: usize, back: u32, length: u32): void {
  if (back >= 16) {
    for (let done: u32 = 0; done < length; done += 16) {
      store<u64>(to + done, load<u64>(to + done - back));
      store<u64>(to + done, load<u64>(to + done - back, 8), 8);
    }
  } else if (back === 1) {
    const run = u64(load<u8>(to - 1)) * (u64.MAX_VALUE / 0xff);
    for (let done: u32 = 0; done < length; done += 8) store<u64>(to + done, run);
  } else {
    for (let done: u32 = 0; done < length; done++) store<u8>(to + done, load<u8>(to + done - back));
  }
}

/**
 * Decodes exactly `size` bytes, so an end marker after them is never looked at. Both buffers need 64 spare bytes
 * after them, and `output` a zero byte before it. Every turn of the loop writes a byte or returns, so it ends.
 */
export function decode(lc: u32, lp: u32, pb: u32, stream: usize, streamEnd: usize, output: usize, size: u32): bool {
  for (let at: usize = 0; at < modelEnd(lc, lp); at += 4) store<u32>(at, 0x04000400);
  start(stream);
  let state: u32 = 0;
  let distance: u32 = 0;
  let second: u32 = 0;
  let third: u32 = 0;
  let fourth: u32 = 0;
  let done: u32 = 0;
  while (done < size) {
    if (input > streamEnd) return false;
    const at = output + done;
    const phase = done & ((1 << pb) - 1);
    const context = ((state << 4) + phase) << 1;
    if (!bit(IS_MATCH + context)) {
      const model = LITERALS + LITERAL_MODEL * (((done & ((1 << lp) - 1)) << lc) + (u32(load<u8>(at - 1)) >> (8 - lc)));
      store<u8>(at, state < AFTER_MATCH ? tree(model, 8) : predictedByte(model, load<u8>(at - distance - 1)));
      state -= select<u32>(min(state, 3), 6, state < 10);
      done++;
      continue;
    }
    const afterLiteral = state < AFTER_MATCH;
    let length: u32 = 1;
    if (!bit(IS_REPEAT + (state << 1))) {
      const coded = readLength(MATCH_LENGTHS, phase);
      fourth = third;
      third = second;
      second = distance;
      distance = readDistance(coded);
      length = coded + SHORTEST_MATCH;
      state = select<u32>(7, 10, afterLiteral);
    } else {
      let single = false;
      if (bit(IS_OLDER_THAN_LAST + (state << 1))) {
        let chosen = second;
        if (bit(IS_OLDER_THAN_SECOND + (state << 1))) {
          chosen = third;
          if (bit(IS_OLDER_THAN_THIRD + (state << 1))) {
            chosen = fourth;
            fourth = third;
          }
          third = second;
        }
        second = distance;
        distance = chosen;
      } else single = !bit(IS_LONG_REPEAT + context);
      if (!single) length = readLength(REPEAT_LENGTHS, phase) + SHORTEST_MATCH;
      state = select<u32>(select<u32>(9, 8, single), 11, afterLiteral);
    }
    // An early end marker has the largest distance there is, and fails here too.
    if (distance >= done || length > size - done) return false;
    copyMatch(at, distance + 1, length);
    done += length;
  }
  return input <= streamEnd;
}
