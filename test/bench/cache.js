import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../support/folders.js';
import { measure, STEAMDL, typical } from './measure.js';

const AT_ONCE = 10;

/** The three kinds of run take turns, so that a change in the machine's load meets them all. */
export async function measureCache({ once }, runs, show) {
  const cache = join(tempFolder(), 'cache');
  const results = { 'no cache': [], filling: [], warm: [] };
  for (let run = 0; run < runs; run++) {
    results['no cache'].push(await once());
    results.filling.push(await once('--cache', cache));
    results.warm.push(await once('--cache', cache, '--json'));
    assert.equal(JSON.parse(results.warm.at(-1).stdout).targets[0].bytes.downloaded, 0);
    rmSync(cache, { recursive: true });
  }
  let plain;
  for (const [name, all] of Object.entries(results)) {
    const result = await typical(runs, () => all.pop());
    const ratio = (key) => (result[key] / plain[key]).toFixed(2);
    show(name, result, plain && `${ratio('wall')} times the time, ${ratio('cpu')} times the CPU`);
    plain ??= result;
  }
}

/** Processes that start together with an empty cache. */
export async function measureSharing(app, { user, downloadSize }, show) {
  const root = tempFolder();
  const cache = join(root, 'cache');
  const install = (_, index) =>
    measure(STEAMDL, ['download', app, '-o', join(root, `${index}`), '--cache', cache, '--json'], user);
  const ten = await Promise.all(Array.from({ length: AT_ONCE }, install));
  const downloaded = ten.reduce((sum, { stdout }) => sum + JSON.parse(stdout).targets[0].bytes.downloaded, 0);
  const [slowest] = ten.sort((a, b) => b.wall - a.wall);
  const megabytes = Math.max(...ten.map((one) => one.megabytes));
  show('ten at once', { ...slowest, megabytes }, `${(downloaded / downloadSize).toFixed(3)} times the bytes of one`);
  rmSync(root, { recursive: true });
}
