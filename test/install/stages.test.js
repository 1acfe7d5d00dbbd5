// Plan, prepare and commit, each on its own.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { commit } from '#dist/install/commit/commit.js';
import { writeFolder } from '#dist/install/open.js';
import { plan } from '#dist/install/plan/plan.js';
import { prepare } from '#dist/install/prepare/prepare.js';
import { savePrepared } from '#dist/install/prepare/prepared.js';
import { appGoal } from '#dist/run/apps/goal.js';
import { servicesOf } from '#dist/run/folders.js';
import { resolveRequest } from '#dist/run/requests/resolve.js';
import { runScript } from '../support/command.js';
import { assertExit } from '../support/setup.js';
import { assertNoNetwork, backups, EXECUTABLE, large, setupInstall, snapshot, write } from './harness.js';

const COMMIT = fileURLToPath(new URL('commit-prepared.js', import.meta.url));
const MiB = 1024 * 1024;
const OLD = { big: large(MiB, 1), same: 'same', 'cfg/edited': '1', dropped: '1', run: 'run' };
const NEW = {
  big: large(MiB, 2),
  same: 'same',
  'cfg/edited': '2',
  'new/file': '2',
  run: { content: 'run', flags: EXECUTABLE },
};

/** Makes any later change throw. A manifest is bytes, which cannot be frozen. */
function freeze(value) {
  if (typeof value !== 'object' || value === null || Object.isFrozen(value) || ArrayBuffer.isView(value)) return value;
  if (value instanceof Map) for (const method of ['set', 'delete', 'clear']) value[method] = () => assert.fail(method);
  Object.freeze(value);
  for (const [key, inner] of value instanceof Map ? value : Object.entries(value)) if (key !== 'entry') freeze(inner);
  return value;
}

async function withPrepared(t, options, use) {
  const context = await setupInstall(t, { files: OLD });
  const { out, update, publish, inProcess } = context;
  await update();
  write(out, { 'cfg/edited': 'mine' });
  publish(NEW);
  await inProcess(async (run) => {
    const resolved = await resolveRequest(run, { app: 10, out, selection: {} });
    const services = servicesOf(run);
    await writeFolder(out, run, {}, async (folder) => {
      for (const record of folder.records.values()) freeze(record);
      const files = () => snapshot(out).filter(({ path }) => !/^\.steamdl(\/locks.*)?$/.test(path));
      const live = () => files().filter(({ path }) => !path.startsWith('.steamdl'));
      const [before, liveBefore] = [files(), live()];
      const planned = freeze(await plan(folder, appGoal(run, resolved, folder, []), options, services));
      assert.deepEqual(files(), before);
      const prepared = freeze(await prepare(folder, planned, options, services));
      assert.deepEqual(live(), liveBefore);
      await use(folder, prepared, services);
    });
  });
  return context;
}

test('no stage changes what it is given', async (t) => {
  for (const options of [{}, { inPlace: true }]) {
    const { out, run, assertInstalled, assertTree } = await withPrepared(t, options, (folder, prepared, services) =>
      commit(folder, prepared, options, services),
    );
    assertTree(NEW);
    assertInstalled(await run(['rollback', out, '--offline']), { ...OLD, 'cfg/edited': 'mine' });
  }
});

test('another process commits what was prepared, with no network', async (t) => {
  const { steam, out, run, assertInstalled } = await withPrepared(t, {}, (folder, prepared) =>
    savePrepared(folder, prepared, true),
  );
  steam.log.clear();
  const committed = await runScript(COMMIT, [out, 10], { steam });
  assertInstalled(committed, NEW);
  assert.deepEqual(committed.json.files, { added: 1, updated: 3, removed: 1 });
  assert.deepEqual(backups(out), [{ 'cfg/edited': 'mine' }]);
  assertNoNetwork(steam);
  assertExit(await run(['verify', out]), 0);
});
