import assert from 'node:assert/strict';
import { lstatSync, rmSync } from 'node:fs';
import { test } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import { ancestorsOf } from '#dist/install/paths.js';
import { isExecutable, readTree, tempFolder, treeOf } from '../support/folders.js';
import { needsLinks } from '../support/platform.js';
import { shareProcesses } from '../support/setup.js';
import { backups, blocks, blocksOnDisk, EXECUTABLE, seeded, setupInstall, write } from './harness.js';

shareProcesses();

const SEEDS = Number(process.env.SEQUENCE_SEEDS ?? 6);
const BUILDS = 10;
/** Few names, so that files, folders, links and the user's files keep meeting. */
const NAMES = ['a', 'b', 'c', 'd'];

const overlap = (a, b) => `${a}/`.startsWith(`${b}/`) || `${b}/`.startsWith(`${a}/`);
const somePath = ({ below, pick }) => Array.from({ length: 1 + below(3) }, () => pick(NAMES)).join('/');
const someFile = ({ below }) => blocks(...Array.from({ length: below(4) }, () => below(30)));
const contentOf = (file) => file && treeOf({ file }).file;

function nextBuild(previous, random) {
  const files = { ...previous };
  delete files.anchor;
  const put = (path, file) => {
    for (const other of Object.keys(files)) if (overlap(other, path)) delete files[other];
    files[path] = file;
  };
  for (let changes = 1 + random.below(6); changes > 0; changes--) {
    const path = random.pick([somePath(random), ...Object.keys(files)]);
    const file = files[path] ?? someFile(random);
    random.pick([
      () => put(somePath(random), someFile(random)),
      () => put(somePath(random), someFile(random)),
      () => put(path, someFile(random)),
      () => delete files[path] && put(somePath(random), file),
      () => delete files[path],
      () => put(`${path}/${random.pick(NAMES)}`, someFile(random)),
      () => put(path, { link: random.pick([...NAMES, '.']) }),
      () => put(path, { directory: true }),
      () => file.content && put(path, { ...file, flags: file.flags ? 0 : EXECUTABLE }),
    ])();
  }
  // A build with no file at all is a failure.
  return { ...files, anchor: blocks('anchor') };
}

/** Edits, adds and deletes files. `mine` is what the user has written, by path. */
function meddle(out, mine, usersFolders, random, label) {
  for (let edits = random.below(4); edits > 0; edits--) {
    const tree = readTree(out);
    const path = random.pick([somePath(random), somePath(random), ...Object.keys(tree)]);
    const inTheWay = Object.keys(tree).filter((other) => overlap(other, path) && !tree[other].directory);
    if (inTheWay.some((other) => other !== path) || Object.keys(tree).some((other) => other.startsWith(`${path}/`)))
      continue;
    if (tree[path]?.directory || tree[path]?.link) rmSync(`${out}/${path}`, { recursive: true });
    if (random.below(4) === 0) {
      rmSync(`${out}/${path}`, { force: true });
      delete mine[path];
    } else {
      mine[path] = `mine ${label} ${edits}`;
      write(out, { [path]: mine[path] });
      for (const folder of ancestorsOf(path)) usersFolders.add(folder);
    }
  }
}

/** The user's file goes to the backup if the build changes or drops its path, or needs the place for something. */
function isDisplaced(path, before, after) {
  const [was, is] = [before[path], after[path]].map((file) => (file?.directory ? undefined : contentOf(file)));
  if (was !== undefined || is !== undefined) return !isDeepStrictEqual(was, is);
  const holds = (other) => after[other].directory && path.startsWith(`${other}/`);
  return Object.keys(after).some((other) => overlap(other, path) && !holds(other));
}

for (let seed = 1; seed <= SEEDS; seed++) {
  test(
    `each of a random run of updates ends as a fresh install plus the user's files (seed ${seed})`,
    needsLinks,
    async (t) => {
      const random = seeded(seed);
      const { steam, out, update, publish } = await setupInstall(t, { files: { anchor: '' } });
      const mine = {};
      const usersFolders = new Set();
      let before = {};
      for (let step = 0; step < BUILDS; step++) {
        const after = nextBuild(before, random);
        publish(after);
        if (step > 0) meddle(out, mine, usersFolders, random, step);
        rmSync(`${out}/.steamdl/backup`, { recursive: true, force: true });
        const onDisk = blocksOnDisk(out);
        const result = await update();

        const displaced = Object.keys(mine).filter((path) => isDisplaced(path, before, after));
        assert.deepEqual(
          Object.values(backups(out)[0] ?? {})
            .filter((file) => !file.directory)
            .sort(),
          displaced.map((path) => mine[path]).sort(),
        );
        for (const path of displaced) delete mine[path];
        assert.deepEqual(
          result.modified,
          Object.keys(mine)
            .filter((path) => path in after)
            .sort(),
        );

        const fresh = tempFolder();
        await update({ out: fresh });
        assert.deepEqual(readTree(fresh), treeOf(after));
        const shipped = Object.keys(after).filter((path) => !(path in mine));
        // A folder that the user made, or once kept a file in, is theirs even when empty.
        const isTheirs = ([path, file]) => file.directory && !(path in after) && usersFolders.has(path);
        const theirs = Object.fromEntries(Object.entries(readTree(out)).filter(isTheirs));
        assert.deepEqual(readTree(out), treeOf({ ...after, ...mine, ...theirs }));
        for (const path of shipped.filter((path) => lstatSync(`${fresh}/${path}`).isFile()))
          assert.equal(isExecutable(`${out}/${path}`), isExecutable(`${fresh}/${path}`), path);

        const needed = new Set(shipped.flatMap((path) => steam.depot(11).chunkIds(path)));
        assert.deepEqual(result.fetched, [...needed].filter((id) => !onDisk.has(id)).sort());
        assert.equal((await update()).changed, false);
        before = after;
      }
    },
  );
}
