// What `watch` holds while idle, early and late in a long life.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startSteam } from '../local-steam/index.js';
import { spawnProgram } from '../support/command.js';
import { noise } from '../support/content.js';
import { tempFolder } from '../support/folders.js';
import { STEAMDL } from './measure.js';

const PROBE = fileURLToPath(new URL('watch-probe.cjs', import.meta.url));
const POLLS = 1000;
const UPDATES = 100;
const MEASURED = [0, 100, 500, POLLS];

const filesOf = (build) => ({ 'same.bin': noise(1_000_000), 'changing.bin': noise(200_000, `build ${build}`) });

export async function measureWatch() {
  const steam = await startSteam();
  const app = steam.addApp({ id: 10, depots: [{ id: 11, container: 'zstd', files: filesOf(0) }] });
  const args = ['--require', PROBE, STEAMDL, 'watch', 10, '-o', join(tempFolder(), 'out'), '--json', '--no-fsync'];
  const stdio = ['pipe', 'pipe', 'pipe', 'ipc'];
  const { child, output, done } = spawnProgram(process.execPath, args, { steam, stdio, timeout: 600_000 });
  const ended = done.then(({ stderr }) => [new Error(stderr)]);
  const ask = async (message) => {
    if (message) child.send(message);
    const [answer] = await Promise.race([once(child, 'message'), ended]);
    if (answer instanceof Error) throw answer;
    return answer;
  };
  try {
    await ask();
    for (let poll = 0; poll <= POLLS; poll++) {
      if (poll % (POLLS / UPDATES) === 1) app.publish({ depots: { 11: filesOf(poll) } });
      if (poll > 0) await ask('poll');
      if (!MEASURED.includes(poll)) continue;
      const { megabytes, heap, descriptors, threads, timers } = await ask('measure');
      console.log(
        `  ${`poll ${poll}`.padEnd(11)}${megabytes.toFixed(0).padStart(4)} MB, ${heap.toFixed(1)} MB of live heap, ${descriptors} descriptors, ${threads} threads, ${timers} timers`,
      );
    }
    const results = output.stdout.trim().split('\n');
    assert.equal(results.filter((line) => JSON.parse(line).targets[0].changed).length, 1 + UPDATES);
  } finally {
    child.kill('SIGKILL');
    await Promise.all([done, steam.close()]);
  }
}
