// An update that does one of everything: plain, staged or around commands; and its rollback.

import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { chunked } from '../mirror/helpers.js';
import { readTree, treeOf } from '../support/folders.js';
import { assertExit } from '../support/setup.js';
import { everyFile, writeFiles } from './disk.js';

const linkTo = (link) => process.platform !== 'win32' && { current: { link } };

const OLD = {
  'same.txt': 'in both builds',
  'changed.txt': 'changed, as it was',
  'game.bin': chunked('a', 'b', 'old'),
  'server.cfg': 'settings, as they were',
  'removed.txt': 'only in the old build',
  'here.txt': 'moved',
  'dropped/level.txt': 'in a folder that goes',
  'to-folder': 'a file that becomes a folder',
  'to-file/inner.txt': 'in a folder that becomes a file',
  ...linkTo('same.txt'),
};
const OLDEST = { 'game.bin': chunked('oldest', 'b', 'old') };
const NEW = {
  'same.txt': 'in both builds',
  'changed.txt': 'changed, as it is now',
  'game.bin': chunked('b', 'new', 'a'),
  'server.cfg': 'settings, as they are now',
  'added.txt': 'only in the new build',
  'moved/there.txt': 'moved',
  'to-folder/inner.txt': 'in a folder that was a file',
  'to-file': 'a file that was a folder',
  ...linkTo('changed.txt'),
};

const SAVE = { 'dropped/slot.sav': "the user's save" };
const EDIT = { 'server.cfg': "the user's settings" };
/** A rollback brings back the user's files as they were with that build. */
const BEFORE_UPDATE = { ...SAVE, ...EDIT, 'added.txt': "the user's file, in the way" };
const LATER_SAVE = { 'moved/slot.sav': "the user's later save" };
const LATER_EDIT = { 'changed.txt': "the user's edit" };
const BEFORE_ROLLBACK = { ...LATER_SAVE, ...LATER_EDIT, 'removed.txt': "the user's other file" };

const OLD_ID = 1000;
const NEW_ID = 1001;
const NO_WAY_BACK = 4;

/** Until a run has ended well and tidied up, the user's bytes may be anywhere in the folder. */
function assertKept(root, usersFiles, { settled }) {
  const files = everyFile(root);
  for (const [path, content] of usersFiles) {
    const places = files.filter(([, text]) => text === content).map(([place]) => place);
    assert.ok(places.length > 0, `The user's ${path} is lost.`);
    const isSafe = (place) => place === path || place.startsWith('.steamdl/backup/');
    assert.ok(!settled || places.some(isSafe), `The user's ${path} is only at ${places}.`);
  }
}

/** The record opens, and names `build`. Gives the folder's status. */
async function assertRecorded(run, root, build) {
  const status = await run(['status', root]);
  assertExit(status, 0);
  const [target] = status.json.targets;
  if (build !== undefined) assert.equal(Number(target.build), build, 'The record names another build.');
  return target;
}

/** Exactly these files are missing or differ from the record. */
async function assertVerified(run, root, edited) {
  const { json, stderr } = await run(['verify', root]);
  assert.ok(json.damaged, `verify cannot read the folder: ${stderr}`);
  if (edited) assert.deepEqual([...json.missing, ...json.damaged], edited);
}

/** `from` and `to` are `{ build, files, edited }`, where the files include the user's. */
function judgeSwitch({ from, to, usersFiles, followUp }) {
  return async ({ root, run, result }) => {
    const state = result.killed ? undefined : result.code === 0 ? to : from;
    if (state) assert.deepEqual(readTree(root), treeOf(state.files), `Exit ${result.code} left another tree.`);
    assertKept(root, usersFiles, { settled: result.code === 0 && !/Do not delete them/.test(result.stderr) });
    const { previous } = await assertRecorded(run, root, state?.build);
    // A fault may cost the way back, but not in silence.
    if (state === to && previous === null) assert.match(result.stderr, /rollback data|until the next run/);
    await assertVerified(run, root, state?.edited);

    await followUp({ root, run, state, previous });
    assertKept(root, usersFiles, { settled: true });
  };
}

async function assertHolds(run, root, { build, files }) {
  assert.deepEqual(readTree(root), treeOf(files));
  return assertRecorded(run, root, build);
}

async function installOld({ steam, run, root }, id) {
  const app = steam.addApp({ id, depots: [{ id: id + 1, files: OLD }] });
  assertExit(await run(['download', id, '-o', root]), 0);
  writeFiles(root, BEFORE_UPDATE);
  app.publish({ depots: { [id + 1]: NEW } });
}

const updating = (root) => ['download', '-o', root];
const rollingBack = (root) => ['rollback', root, '--offline'];

const UPDATED = { build: NEW_ID, files: { ...NEW, ...SAVE }, edited: [] };
const UPDATE = {
  from: { build: OLD_ID, files: { ...OLD, ...BEFORE_UPDATE }, edited: ['server.cfg'] },
  to: UPDATED,
  usersFiles: Object.entries(BEFORE_UPDATE),
};

export const update = {
  prepare: (bench) => installOld(bench, 20),
  command: updating,
  judge: judgeSwitch({
    ...UPDATE,
    async followUp({ root, run }) {
      assertExit(await run(updating(root)), 0);
      const { previous } = await assertHolds(run, root, UPDATED);
      // A way back that is offered must work.
      if (previous === null) return;
      assertExit(await run(rollingBack(root)), 0);
      assert.deepEqual(readTree(root), treeOf({ ...OLD, ...BEFORE_UPDATE }));
    },
  }),
};

const ROLLED_BACK = { build: OLD_ID, files: { ...OLD, ...BEFORE_UPDATE, ...LATER_SAVE }, edited: ['server.cfg'] };
const ROLLED_FORWARD = { build: NEW_ID, files: { ...NEW, ...SAVE, ...BEFORE_ROLLBACK } };

export const rollback = {
  async prepare(bench) {
    await installOld(bench, 30);
    assertExit(await bench.run(updating(bench.root)), 0);
    writeFiles(bench.root, BEFORE_ROLLBACK);
  },
  command: rollingBack,
  judge: judgeSwitch({
    from: { build: NEW_ID, files: { ...UPDATED.files, ...BEFORE_ROLLBACK }, edited: ['changed.txt'] },
    to: ROLLED_BACK,
    usersFiles: [...Object.entries(BEFORE_UPDATE), ...Object.entries(BEFORE_ROLLBACK)],
    // A second rollback goes forward, and one that was killed may or may not count as the first.
    async followUp({ root, run, state, previous }) {
      const result = await run(rollingBack(root));
      if (state === ROLLED_BACK && previous === null && result.code === NO_WAY_BACK)
        return assertHolds(run, root, ROLLED_BACK);
      assertExit(result, 0);
      const wasDone = state ? state === ROLLED_BACK : isDeepStrictEqual(readTree(root), treeOf(ROLLED_FORWARD.files));
      return assertHolds(run, root, wasDone ? ROLLED_FORWARD : ROLLED_BACK);
    },
  }),
};

const [STOP, START] = ['stop', 'start'].map((word) => (root) => `echo ${word}>> "${root}.log"`);
const withCommands = (root) => [...updating(root), '--before-switch', STOP(root), '--after-switch', START(root)];
const isStopped = (root) => existsSync(`${root}.log`) && /stop\s*$/.test(readFileSync(`${root}.log`, 'utf8'));

/** Stage, stop, switch and start. */
export const restart = {
  prepare: (bench) => installOld(bench, 60),
  command: withCommands,
  async judge(scene) {
    assert.ok(scene.result.killed || !isStopped(scene.root), 'The server was left stopped.');
    await judgeSwitch({
      ...UPDATE,
      async followUp({ root, run }) {
        assertExit(await run(withCommands(root)), 0);
        assert.ok(!isStopped(root), 'The next run left the server stopped.');
        await assertHolds(run, root, UPDATED);
      },
    })(scene);
  },
};

/** Of a folder that has kept an earlier build, and is one behind its staged one. */
export const apply = {
  async prepare({ steam, run, root }) {
    const app = steam.addApp({ id: 70, build: OLD_ID - 1, depots: [{ id: 71, files: { ...OLD, ...OLDEST } }] });
    for (const files of [OLD, NEW]) {
      assertExit(await run(['download', 70, '-o', root]), 0);
      app.publish({ depots: { 71: files } });
    }
    writeFiles(root, BEFORE_UPDATE);
    assertExit(await run([...updating(root), '--stage']), 0);
  },
  command: (root) => ['apply', root],
  judge: judgeSwitch({
    ...UPDATE,
    async followUp({ root, run }) {
      assertExit(await run(['apply', root]), 0);
      const { builds } = await assertHolds(run, root, UPDATED);
      if (!builds.includes(OLD_ID - 1)) return;
      assertExit(await run([...rollingBack(root), '--to', OLD_ID - 1]), 0);
      assert.deepEqual(readTree(root), treeOf({ ...OLD, ...OLDEST, ...BEFORE_UPDATE }));
    },
  }),
};

const MOD = { old: { 'mod.txt': 'the mod, as it was' }, new: { 'mod.txt': 'the mod, as it is now' } };
const withMods = (state, age) => ({
  ...state,
  files: { ...state.files, 'mods/81/mod.txt': MOD[age]['mod.txt'], 'mods/82/map': `the ${age} map` },
});

/** A game, an item in a depot and a hosted item all change. */
export const mods = {
  async prepare({ steam, run, root }) {
    const app = steam.addApp({ id: 80, workshopDepot: 85, depots: [{ id: 81, files: OLD }] });
    const publish = (age) => {
      steam.addWorkshopItem({ id: 81, app: 80, files: MOD[age] });
      steam.addWorkshopItem({ id: 82, app: 80, filename: 'map', content: `the ${age} map` });
    };
    publish('old');
    assertExit(await run(['download', 80, '-o', root, '--workshop', '81,82']), 0);
    writeFiles(root, BEFORE_UPDATE);
    app.publish({ depots: { 81: NEW } });
    publish('new');
  },
  command: updating,
  judge: judgeSwitch({
    ...UPDATE,
    from: withMods(UPDATE.from, 'old'),
    to: withMods(UPDATED, 'new'),
    async followUp({ root, run }) {
      assertExit(await run(updating(root)), 0);
      if ((await assertHolds(run, root, withMods(UPDATED, 'new'))).previous === null) return;
      assertExit(await run(rollingBack(root)), 0);
      assert.deepEqual(readTree(root), treeOf(withMods(UPDATE.from, 'old').files));
    },
  }),
};
