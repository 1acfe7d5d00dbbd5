// Ten instances of one game in one steamdl.json, beside one.
import { spawnSync } from 'node:child_process';
import { lstatSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../support/folders.js';
import { MANIFEST, NEXT_MANIFEST } from './depots.js';
import { checkTree, measure, STEAMDL } from './measure.js';

/** A file with several links counts once. */
function diskUse(root) {
  const all = readdirSync(root, { recursive: true }).map((path) => lstatSync(join(root, path)));
  return [...new Map(all.map(({ ino, blocks }) => [ino, blocks * 512])).values()].reduce((sum, one) => sum + one, 0);
}

/** Installs and then patches so many instances. Gives the figures of both runs. */
export async function installAndPatch(app, { user, publish, tree, served }, count, ...flags) {
  const cwd = tempFolder();
  const targets = Array.from({ length: count }, (_, at) => ({ app, out: `server-${at}` }));
  writeFileSync(join(cwd, 'steamdl.json'), JSON.stringify({ targets }));
  const results = [];
  for (const manifest of [MANIFEST, NEXT_MANIFEST]) {
    publish(manifest);
    spawnSync('sync');
    const before = served?.bytes;
    const result = await measure(STEAMDL, ['update', ...flags], { ...user, cwd });
    results.push({ ...result, sent: served?.bytes - before, disk: diskUse(cwd) });
    if (manifest === MANIFEST) await checkTree(join(cwd, targets.at(-1).out), tree);
  }
  await measure(STEAMDL, ['verify', targets.at(-1).out], { ...user, cwd });
  rmSync(cwd, { recursive: true });
  return results;
}
