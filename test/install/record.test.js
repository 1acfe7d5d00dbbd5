import assert from 'node:assert/strict';
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { test } from 'node:test';
import { Folder } from '#dist/install/record/folder.js';
import { verify } from '#dist/tasks/verify.js';
import { writeManifest } from '../local-steam/wire/manifest.js';
import { tempFolder } from '../support/folders.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { assertFetched, backups, blocks, setupInstall, snapshot, write } from './harness.js';

shareProcesses();

const RECORD = '.steamdl/records/10.json';
const FIXTURE = new URL('../../fixtures/install-v1', import.meta.url);

const DAMAGE = {
  lost: (path) => rmSync(path),
  empty: (path) => write('/', { [path]: '' }),
  'cut short': (path) => write('/', { [path]: readFileSync(path).subarray(0, 200) }),
  'of another shape': (path) => write('/', { [path]: '{"version":1,"files":7}' }),
  'naming a path outside': (path) => write('/', { [path]: readFileSync(path, 'utf8').replace('"same"', '"../near"') }),
};

for (const [kind, damage] of Object.entries(DAMAGE)) {
  test(`a record that is ${kind} is no obstacle, and costs no chunk`, async (t) => {
    const files = { same: blocks(1), shifts: blocks(2, 3) };
    const { cwd, out, at, update, publish, assertTree } = await setupInstall(t, { files });
    await update();
    write(cwd, { near: blocks(1) });
    write(out, { own: 'mine' });
    damage(at(RECORD));
    const next = { same: blocks(1), shifts: blocks(4, 2, 3) };
    publish(next);
    assertFetched(await update(), 4);
    assertTree({ ...next, own: 'mine' });
    assert.deepEqual(readFileSync(`${cwd}/near`), blocks(1).content);
    const { changed, messages } = await update();
    assert.deepEqual([changed, messages], [false, []]);
  });
}

test('a record of a newer version is refused by name, and nothing changes', async (t) => {
  const { out, update, publish, download, run } = await setupInstall(t, { files: { a: '1' } });
  await update();
  write(out, { [RECORD]: '{"version":2}' });
  publish({ a: '2' });
  const files = () => snapshot(out).filter(({ path }) => path !== '.steamdl');
  const before = files();
  assertExit(await download(), 2, /10\.json has format version 2/);
  assertExit(await run(['verify', out]), 2, /format version 2/);
  assert.deepEqual(files(), before);
});

test('the record holds neither a depot key nor a branch password', async (t) => {
  const { steam, app, out, at, update } = await setupInstall(t, { files: { a: '1' } });
  app.publish({ branch: 'beta', password: 'hunter2', depots: { 11: { a: '2' } } });
  await update({ branch: 'beta', branchPassword: 'hunter2' });
  const stored = snapshot(out).filter(({ path }) => /^\.steamdl\/.*\./.test(path));
  const bytes = Buffer.concat(stored.map(({ path }) => readFileSync(at(path))));
  const { key } = steam.depot(11);
  assert.ok(bytes.includes('beta'));
  for (const secret of ['hunter2', key, key.toString('hex'), key.toString('base64')])
    assert.ok(!bytes.includes(secret));
});

test('a SteamCMD folder is adopted with its app and branch', async (t) => {
  const { steam, app, out, run, assertInstalled } = await setupInstall(t, { files: { a: 'public' } });
  const beta = { same: blocks(1, 2), stale: blocks(3, 4), missing: blocks(5) };
  app.publish({ branch: 'beta', depots: { 11: beta } });
  const theirs = { 'steamapps/appmanifest_10.acf': '"AppState" { "appid" "10" "UserConfig" { "BetaKey" "beta" } }' };
  write(out, { ...theirs, same: beta.same, stale: blocks(3, 'old'), own: 'mine' });
  const result = await run(['download', '-o', out]);
  const acf = readFileSync(`${out}/steamapps/appmanifest_10.acf`);
  assertInstalled(result, { ...beta, 'steamapps/appmanifest_10.acf': acf, own: 'mine' });
  const chunks = steam.requested('chunk');
  assertFetched({ fetched: chunks.map(({ id }) => id).sort() }, 4, 5);
  assert.deepEqual(backups(out).map(Object.keys), [['stale']]);
});

test("a DepotDownloader folder is adopted, and its manifest finds an older build's chunks", async (t) => {
  const files = { same: blocks(1), renamed: blocks(2, 3) };
  const { steam, out, at, update, publish } = await setupInstall(t, { files });
  const old = steam.depot(11).manifest();
  write(out, { ...files, [`.DepotDownloader/11_${old.id}.manifest`]: writeManifest(old) });
  publish({ same: blocks(1), fresh: blocks(4, 3, 2) });
  assertFetched(await update(), 4);
  assert.deepEqual(readFileSync(at('fresh')), blocks(4, 3, 2).content);
});

test('a folder with a version 1 record opens whole', async () => {
  const out = tempFolder();
  cpSync(FIXTURE, out, { recursive: true, verbatimSymlinks: true });
  const folder = await new Folder(out).load();
  const { version, ...stored } = JSON.parse(readFileSync(`${out}/${RECORD}`, 'utf8'));
  assert.equal(version, 1);
  const record = { ...folder.records.get('10'), ...folder.records.get('10').target };
  for (const [key, value] of Object.entries(stored)) assert.deepEqual(record[key], value);
  const keys = await folder.manifestKeys();
  assert.deepEqual(keys, ['11_1', '11_2']);
  for (const key of keys) assert.equal((await folder.readManifest(key)).entries.length, 5);
  const { ok: _, ...findings } = await verify({ report() {}, signal: new AbortController().signal }, out);
  assert.deepEqual(findings, { missing: [], damaged: [], kept: ['cfg/server.cfg'], checked: 5 });
});
