import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { readTree, tempFolder, treeOf } from '../support/folders.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import {
  addLargeApp,
  addMods,
  EDIT,
  ITEM,
  LARGE_NEW,
  LARGE_OLD,
  LINUX,
  NAMED,
  NEW,
  OLD,
  setupWorld,
  WINDOWS,
} from './world.js';

shareProcesses();

function copyOf(fixture, to = tempFolder()) {
  cpSync(new URL(`../../fixtures/${fixture}`, import.meta.url), to, { recursive: true });
  return to;
}

const backups = (folder) => Object.values(readTree(join(folder, '.steamdl/backup')));

describe('what the first release stored', { concurrency: 2 }, () => {
  test('a mirror is whole, and gives each branch and system without Steam', async (t) => {
    const { run } = await setupWorld(t);
    const mirror = copyOf('mirror-v1');
    assertExit(await run(['mirror', 'verify', mirror], { steam: undefined }), 0);
    for (const [flags, files] of [
      [['--os', 'all'], { ...OLD, ...WINDOWS }],
      [[...LINUX, '--branch', 'beta'], NEW],
    ]) {
      const out = tempFolder();
      assertExit(
        await run(['download', 10, '-o', out, '--from', mirror, '--offline', ...flags], { steam: undefined }),
        0,
      );
      assert.deepEqual(readTree(out), files);
    }
  });

  test('a lock file holds its build after a newer one is published', async (t) => {
    const { app, cwd, download, assertInstalled } = await setupWorld(t);
    copyOf('lock-v1', cwd);
    app.publish({ depots: { 11: NEW } });
    assertInstalled(await download([...LINUX, '--locked']), OLD);
  });

  test('a saved sign-in opens its account', async (t) => {
    const { steam, account, home, run } = await setupWorld(t);
    // Sign-ins are kept apart for each Steam, and the local one has a new port each time.
    const folder = join(home, `api-${hash('sha1', steam.env.STEAMDL_API_URL).slice(0, 12)}`);
    copyOf('sign-in-v1', folder);
    const { refreshToken } = JSON.parse(readFileSync(join(folder, 'accounts/alice.json')));
    account.refreshTokens.set(refreshToken, { exp: Number.POSITIVE_INFINITY, audience: ['client'], revoked: false });
    const listed = await run(['cloud', 10, '--json']);
    assertExit(listed, 0);
    assert.equal(listed.json.files[0].path, 'saves/1.sav');
  });

  test("a Workshop item's folder is updated, and loses the file that the item dropped", async (t) => {
    const { steam, out, run } = await setupWorld(t);
    copyOf('workshop-v1', out);
    steam.addWorkshopItem({ id: '77', app: 10, files: { 'mod.txt': 'mod 2' } });
    assertExit(await run(['workshop', 77, '-o', out]), 0);
    assert.deepEqual(readTree(join(out, '77')), { 'mod.txt': 'mod 2' });
    assert.deepEqual(backups(join(out, '77')), []);
  });

  test('a Cloud folder matches its record, and its save is not fetched again', async (t) => {
    const { steam, account, out, run } = await setupWorld(t);
    copyOf('cloud-v1', out);
    assertExit(await run(['verify', out]), 0);
    assertExit(await run(['cloud', 10, '-o', out], { env: { STEAMDL_TOKEN: account.issueToken() } }), 0);
    assert.deepEqual(readTree(out), { 'saves/1.sav': 'level 1' });
    assert.deepEqual([steam.requested('file'), backups(out)], [[], []]);
  });

  for (const half of ['clearing', 'filling']) {
    test(`a switch that was killed while ${half} is finished with no fetch, and the edit is saved`, async (t) => {
      const { steam, out, run, download, assertInstalled } = await setupWorld(t);
      copyOf(`switch-${half}-v1`, out);
      assert.ok(existsSync(join(out, `.steamdl/journal-${half}.json`)));
      assertInstalled(await download([...LINUX, '--branch', 'beta']), NEW);
      // Without its time, a file that the journal names may look edited and be saved too.
      assert.ok(backups(out).includes(EDIT));
      assert.deepEqual(steam.requested('chunk'), []);
      assert.ok(!readdirSync(join(out, '.steamdl')).some((name) => name.startsWith('journal')));
      assertExit(await run(['verify', out]), 0);
    });
  }
});

describe('what the second release stored', { concurrency: 2 }, () => {
  test('an install goes back with no fetch, to its large file and the saved edit, and forward again', async (t) => {
    const { steam, out, run, assertInstalled } = await setupWorld(t);
    addLargeApp(steam).publishNew();
    copyOf('install-rollback-v2', out);
    assertExit(await run(['verify', out]), 0);
    assertInstalled(await run(['rollback', out, '--offline']), { ...LARGE_OLD, 'server.cfg': EDIT });
    assertInstalled(await run(['rollback', out, '--offline']), LARGE_NEW);
    assertExit(await run(['update', '-o', out]), 0);
    assert.deepEqual(readTree(out), treeOf(LARGE_NEW));
    assert.ok(backups(out).includes(EDIT));
    assert.deepEqual(steam.requested('chunk'), []);
  });

  test('its rollback data stays a kept build through a later update', async (t) => {
    const { steam, out, run, assertInstalled } = await setupWorld(t);
    const app = addLargeApp(steam);
    app.publishNew();
    copyOf('install-rollback-v2', out);
    const [{ previous }] = (await run(['status', out, '--json'])).json.targets;
    app.publishPatched();
    assertExit(await run(['update', '-o', out]), 0);
    assertInstalled(await run(['rollback', out, '--offline', '--to', previous]), { ...LARGE_OLD, 'server.cfg': EDIT });
  });

  test('a switch that was killed is finished with no fetch, and the edit is saved', async (t) => {
    const { steam, out, run, download, assertInstalled } = await setupWorld(t);
    copyOf('switch-v2', out);
    assert.equal(JSON.parse(readFileSync(join(out, '.steamdl/journal.json'))).version, 2);
    assertInstalled(await download([...LINUX, '--branch', 'beta']), NEW);
    assert.ok(backups(out).includes(EDIT));
    assert.deepEqual(steam.requested('chunk'), []);
    assert.ok(!existsSync(join(out, '.steamdl/journal.json')));
    assertExit(await run(['verify', out]), 0);
  });

  test('a folder of mods is whole, and still follows its collection and its single item', async (t) => {
    const { steam, out, run } = await setupWorld(t);
    addMods(steam);
    copyOf('mods-v2', out);
    assertExit(await run(['verify', out]), 0);
    assert.deepEqual(readTree(join(out, '77')), ITEM);
    steam.addWorkshopItem({ id: '81', app: 10, files: { 'late.txt': 'late' } });
    steam.addWorkshopItem({ id: '80', app: 10, children: ['78', '81'] });
    assertExit(await run(['workshop', '-o', out, '--prune']), 0);
    const items = [77, 78, 79, 81].map((item) => readTree(join(out, String(item))));
    assert.deepEqual(items, [{}, { 'map.txt': 'map 1' }, { 'skin.txt': 'skin 1' }, { 'late.txt': 'late' }]);
  });

  test('a mirror is whole, and gives each branch, system and named manifest without Steam', async (t) => {
    const { run } = await setupWorld(t);
    const mirror = copyOf('mirror-v2');
    assertExit(await run(['mirror', 'verify', mirror]), 0);
    for (const [flags, files] of [
      [['--os', 'all'], { ...OLD, ...WINDOWS }],
      [[...LINUX, '--branch', 'beta'], NEW],
      [['--depot', '11:1100'], NAMED],
    ]) {
      const out = tempFolder();
      assertExit(
        await run(['download', 10, '-o', out, '--from', mirror, '--offline', ...flags], { steam: undefined }),
        0,
      );
      assert.deepEqual(readTree(out), files);
    }
  });

  test('a mirror still follows what it was asked for', async (t) => {
    const { app, run } = await setupWorld(t);
    const mirror = copyOf('mirror-v2');
    const build = app.publish({ branch: 'beta', depots: { 11: { 'game.txt': 'game 3' } } });
    const result = await run(['mirror', '-o', mirror, '--json']);
    assertExit(result, 0);
    const followed = result.json.targets.map((one) => [one.branch, one.build, one.changed, one.depots.length]);
    assert.deepEqual(followed.sort(), [
      ['beta', build, true, 1],
      ['public', 1000, false, 2],
    ]);
  });
});
