// Preloaded into a command that runs on a fake clock: see `fakeClock` in clock.js.
const { statSync, truncateSync } = require('node:fs');
const { syncBuiltinESMExports } = require('node:module');
const timers = require('node:timers/promises');

const TICK_MS = 10;
const JUMP_MS = 90;

const realSleep = timers.setTimeout;
const realNow = performance.now.bind(performance);
let [skippedMs, jumpedAt] = [0, 0];

/** Once a tick, however many are sleeping. The file's length tells the test how much time has been skipped. */
function jump(file, ms) {
  if (ms <= 0 || realNow() - jumpedAt < TICK_MS) return;
  jumpedAt = realNow();
  skippedMs += ms;
  truncateSync(file, statSync(file).size + ms);
}

performance.now = () => realNow() + skippedMs;

timers.setTimeout = async (ms, value, options) => {
  const file = process.env.TEST_CLOCK;
  if (!file) return realSleep(ms, value, options);
  const end = performance.now() + ms;
  do {
    await realSleep(Math.max(0, Math.min(TICK_MS, end - performance.now())), undefined, options);
    jump(file, Math.min(JUMP_MS, Math.ceil(end - performance.now())));
  } while (performance.now() < end);
  return value;
};
syncBuiltinESMExports();
