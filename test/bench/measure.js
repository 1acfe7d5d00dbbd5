import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { createReadStream, readdirSync, readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { GUARD, runScript } from '../support/command.js';
import { tempFolder } from '../support/folders.js';

const path = (relativePath) => fileURLToPath(new URL(relativePath, import.meta.url));

export const STEAMDL = path('../../bin/steamdl.js');
export const PEER = path('../local-steam/peers/steam-user-download.js');

/** `{ wall, cpu, megabytes, stdout }` of one run of a script, from its start to its exit. */
export async function measure(script, args, options = {}) {
  const USAGE_FILE = join(tempFolder(), 'usage.json');
  // Without the tests' short cuts, as a user has none.
  const NODE_OPTIONS = [GUARD, path('usage.cjs')].map((script) => `--require ${JSON.stringify(script)}`).join(' ');
  const start = performance.now();
  const { code, stdout, stderr } = await runScript(script, args, {
    ...options,
    timeout: 900_000,
    env: { ...options.env, USAGE_FILE, NODE_OPTIONS },
  });
  const wall = (performance.now() - start) / 1000;
  assert.equal(code, 0, stderr);
  return { wall, stdout, stderr, ...JSON.parse(readFileSync(USAGE_FILE, 'utf8')) };
}

/** The run with the median wall time, but with the highest memory of any. */
export async function typical(runs, run) {
  const results = [];
  while (results.length < runs) results.push(await run());
  const median = results.sort((a, b) => a.wall - b.wall)[results.length >> 1];
  return { ...median, megabytes: Math.max(...results.map(({ megabytes }) => megabytes)) };
}

export async function checkTree(folder, tree) {
  const found = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)).replaceAll(sep, '/'))
    .filter((name) => !name.startsWith('.steamdl/'));
  assert.deepEqual(found.sort(), Object.keys(tree).sort());
  for (const name of found) {
    const hash = createHash('sha1');
    for await (const piece of createReadStream(join(folder, name))) hash.update(piece);
    assert.equal(hash.digest('hex'), tree[name].sha1, name);
  }
}

/** The time of a look at each file's size and date, which no check of a folder can beat. */
export async function findSeconds(runs, folder) {
  const { wall } = await typical(runs, () => {
    const start = performance.now();
    spawnSync('find', [folder, '-type', 'f', '-printf', '%s %T@'], { stdio: 'ignore' });
    return { wall: (performance.now() - start) / 1000 };
  });
  return wall;
}
