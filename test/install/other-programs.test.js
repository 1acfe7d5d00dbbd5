// Folders that another program has installed, updated or copied over.
import assert from 'node:assert/strict';
import { cpSync, rmSync } from 'node:fs';
import { test } from 'node:test';
import { gameFiles } from '../cli/compat/steamcmd-user.js';
import { tempFolder } from '../support/folders.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { backups, setupInstall, snapshot, write } from './harness.js';

shareProcesses();

const FIRST = { 'server.cfg': 'stock', game: '1', dropped: '1' };
const SECOND = { 'server.cfg': 'stock', game: '2', added: '2' };
const THIRD = { 'server.cfg': 'stock', game: '3' };

/** Writes what SteamCMD would for the current build of app 10. */
function steamCmdInstalls({ steam, out }, build, files) {
  const depot = `"11" { "manifest" "${steam.depot(11).manifest('public').id}" "size" "1" }`;
  const acf = `"AppState" { "appid" "10" "StateFlags" "4" "buildid" "${build}" "InstalledDepots" { ${depot} } }`;
  write(out, { ...files, 'steamapps/appmanifest_10.acf': acf });
}

test('a SteamCMD folder keeps its edits, loses its dropped files and can be rolled back', async (t) => {
  const context = await setupInstall(t, { files: FIRST });
  const { out, run, updateAll, publish } = context;
  steamCmdInstalls(context, 1000, { ...FIRST, 'server.cfg': 'mine' });
  const before = snapshot(out);
  assert.equal((await updateAll(['--dry-run', '--json'])).json.targets[0].changed, false);
  assert.deepEqual(snapshot(out), before);
  const [{ changed, modified }] = (await updateAll(['--json'])).json.targets;
  assert.deepEqual([changed, modified], [false, ['server.cfg']]);

  rmSync(`${out}/.steamdl`, { recursive: true });
  publish(SECOND);
  assertExit(await updateAll(), 0);
  assert.deepEqual([gameFiles(out), backups(out)], [{ ...SECOND, 'server.cfg': 'mine' }, []]);
  // SteamCMD's record is stale now, and says nothing new.
  assertExit(await run(['check', '-o', out]), 0);
  assert.equal((await updateAll(['--progress', 'none'])).stderr, '');
  assertExit(await run(['rollback', out, '--offline']), 0);
  assert.deepEqual(gameFiles(out), { ...FIRST, 'server.cfg': 'mine' });
});

test('where Steam withholds the installed manifest, files that differ are saved and replaced', async (t) => {
  const context = await setupInstall(t, { files: FIRST });
  const { steam, out, updateAll, publish } = context;
  const old = steam.depot(11).manifest('public').id;
  steamCmdInstalls(context, 1000, { ...FIRST, 'server.cfg': 'mine' });
  publish(SECOND);
  steam.faults.cm = ({ body }) => String(body?.manifest_id) === old && { eresult: 15 };
  assertExit(await updateAll(), 0, /manifest of depot 11/);
  assert.deepEqual(
    [gameFiles(out), backups(out)],
    [{ ...SECOND, dropped: '1' }, [{ 'server.cfg': 'mine', game: '1' }]],
  );
});

test('an update by SteamCMD overtakes the record', async (t) => {
  for (const flags of [[], ['--appmanifest']]) {
    const context = await setupInstall(t, { files: FIRST });
    const { out, run, download, updateAll, publish } = context;
    assertExit(await download(flags), 0);
    steamCmdInstalls(context, publish(SECOND), { ...SECOND, 'server.cfg': 'mine' });
    const checked = await run(['check', '-o', out, '--json']);
    assert.deepEqual([checked.code, checked.json.targets[0].installed], [0, 1001]);
    assertExit(await run(['verify', out, '--repair', '--no-backup']), 0, /Another program/);
    assert.equal(gameFiles(out).game, '2');
    publish(THIRD);
    assertExit(await updateAll(), 0);
    assert.deepEqual([gameFiles(out), backups(out)], [THIRD, []]);
  }
});

test('old depots that are copied over a game, dot files too, are an update to be made', async (t) => {
  for (const installer of ['steamdl', 'SteamCMD']) {
    const context = await setupInstall(t);
    const { steam, out, run, download, updateAll } = context;
    const depots = [
      { id: 11, files: FIRST },
      { id: 12, files: { data: '1' } },
      { id: 13, files: { same: '1' } },
    ];
    const app = steam.addApp({ id: 10, depots });
    const old = [11, 12].map((id) => `${id}:${steam.depot(id).manifest('public').id}`);
    const build = app.publish({ depots: { 11: SECOND, 12: { data: '2' } } });
    const game = { ...SECOND, data: '2', same: '1' };
    if (installer === 'steamdl') assertExit(await download(), 0);
    else steamCmdInstalls(context, build, game);
    for (const depot of old) {
      const folder = tempFolder();
      assertExit(await run(['download', 10, '--depot', depot, '-o', folder]), 0);
      cpSync(folder, out, { recursive: true });
    }
    write(out, { 'server.cfg': 'mine' });
    assertExit(await run(['check', '-o', out]), 100);
    assertExit(await updateAll(), 0, /Another program/);
    assert.deepEqual([gameFiles(out), backups(out)], [{ ...game, 'server.cfg': 'mine' }, []]);
    assertExit(await run(['check', '-o', out]), 0);
  }
});
