// How long a server is stopped for `apply`, and what its kept builds cost.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { startSteam } from '../local-steam/index.js';
import { noise } from '../support/content.js';
import { tempFolder } from '../support/folders.js';
import { MANIFEST, MiB, NEXT_MANIFEST } from './depots.js';
import { findSeconds, measure, STEAMDL, typical } from './measure.js';

export async function measureApply(app, { user, publish }, runs, show) {
  const out = tempFolder();
  await measure(STEAMDL, ['download', app, '-o', out, '--no-fsync'], user);
  let builds = 0;
  const result = await typical(runs, async () => {
    publish(++builds % 2 === 1 ? NEXT_MANIFEST : MANIFEST);
    await measure(STEAMDL, ['update', '-o', out, '--stage'], user);
    spawnSync('sync');
    const applied = await measure(STEAMDL, ['apply', out, '--json'], user);
    assert.equal(JSON.parse(applied.stdout).targets[0].files.updated, 1000);
    return applied;
  });
  const floor = await findSeconds(runs, out);
  show('apply', result, `find takes ${floor.toFixed(2)} s, so ${(floor + 1).toFixed(2)} s are allowed`);
}

export async function measureKeptBuilds() {
  const steam = await startSteam();
  const [out, content] = [tempFolder(), noise(64 * MiB, 'first')];
  const files = () => ({ pak: { content: Buffer.from(content), container: 'zstd' } });
  const app = steam.addApp({ id: 10, depots: [{ id: 11, files: files() }] });
  const run = (...args) => measure(STEAMDL, args, { steam });
  await run('download', 10, '-o', out);
  for (const build of [1, 2, 3]) {
    noise(2 * MiB, build).copy(content, 8 * build * MiB);
    app.publish({ depots: { 11: files() } });
    await run('update', '-o', out);
  }
  const { targets, rollback } = JSON.parse((await run('status', out, '--json')).stdout);
  assert.equal(targets[0].builds.length, 3);
  console.log(`  they take ${(rollback.bytes / (6 * MiB)).toFixed(3)} times the chunks that only they have`);
  await steam.close();
}
