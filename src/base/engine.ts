import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { MiB } from './limits.js';

// While any flag differs from what Node started with, V8 refuses the compiled code that Node comes with, and a thread
// takes twice as long to start. So a flag is changed late, or briefly.

/** More than the program itself and a full nursery. */
const LARGE_HEAP = 32 * MiB;
const MANY_FILES = 150_000;
const WATCH_MS = 20;
/** All are on by default. */
const TIERING_FLAGS = ['wasm-dynamic-tiering', 'wasm-tier-up', 'wasm-lazy-compilation'];
/** V8 complains on stderr of a flag that it no longer has, so they are set only in versions known to have them. */
const HAS_COMPILER_FLAGS = Number.parseInt(process.versions.v8, 10) <= 14;

let mayCompilePlainly = false;
let isTuned = false;
let hasManyFiles = false;

/** V8 lets a heap grow to four times what is alive. A small one is left so, or it would be collected all the time. */
function keepHeapTight(): void {
  setFlagsFromString('--heap-growing-percent=15');
}

function watchHeap(): void {
  const watch = setInterval(() => {
    if (getHeapStatistics().used_heap_size < LARGE_HEAP) return;
    clearInterval(watch);
    keepHeapTight();
  }, WATCH_MS).unref();
}

/** In a tuned engine, readies V8 for a long run. To be called once its threads have started, as that undoes some of it. */
export function expectLongRun(): void {
  if (!isTuned) return;
  // Inlining is most of the optimizer's work. On two cores only the loops over very many files repay it.
  setFlagsFromString(hasManyFiles ? '--turbo-inlining' : '--no-turbo-inlining');
  if (!hasManyFiles) return;
  keepHeapTight();
  // What is kept of each file would make the nursery grow by 25 MB, which it never gives back.
  setFlagsFromString('--semi-space-growth-factor=1');
}

/** Gives whether they are very many. */
export function expectFiles(count: number): boolean {
  if (count < MANY_FILES) return false;
  hasManyFiles = true;
  expectLongRun();
  return true;
}

/** Flags hold for a whole process, so this is not for the library. */
export function tuneEngine(): void {
  mayCompilePlainly = HAS_COMPILER_FLAGS;
  isTuned = HAS_COMPILER_FLAGS;
  watchHeap();
}

/** In a tuned engine, WebAssembly that the first such `work` compiles is never optimized. */
export function compilingPlainly(work: () => void): void {
  const flags = mayCompilePlainly ? TIERING_FLAGS : [];
  mayCompilePlainly = false;
  for (const flag of flags) setFlagsFromString(`--no-${flag}`);
  try {
    work();
  } finally {
    for (const flag of flags) setFlagsFromString(`--${flag}`);
  }
}
