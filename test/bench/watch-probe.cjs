// Preloaded into the measured `watch`. In place of each pause between polls, it says what the process holds, and goes on when told.
const { once } = require('node:events');
const { existsSync, readdirSync } = require('node:fs');
const { syncBuiltinESMExports } = require('node:module');
const timers = require('node:timers/promises');
const { setFlagsFromString } = require('node:v8');
const { runInNewContext } = require('node:vm');
const { isMainThread } = require('node:worker_threads');

const POLL_MS = 60_000;
const realSleep = timers.setTimeout;
const count = (folder) => (existsSync(folder) ? readdirSync(folder).length : 0);

function holdings() {
  const megabytes = process.memoryUsage.rss() / 1e6;
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  return {
    megabytes,
    heap: process.memoryUsage().heapUsed / 1e6,
    descriptors: count('/proc/self/fd'),
    threads: count('/proc/self/task'),
    timers: process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length,
  };
}

if (isMainThread) {
  timers.setTimeout = async (ms, ...rest) => {
    if (ms < POLL_MS) return realSleep(ms, ...rest);
    process.send('idle');
    while ((await once(process, 'message'))[0] === 'measure') process.send(holdings());
  };
  syncBuiltinESMExports();
}
