import assert from 'node:assert/strict';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { WITH_FAULTS } from '../../faults/preload.js';
import { assertExit, shareProcesses, steamFor } from '../../support/setup.js';
import { assertGood, assertLines, field, gameFiles, manifestPath, onLinux, userOf } from './steamcmd-user.js';

shareProcesses();

test("each failure has SteamCMD's words, and the first gives the exit code", onLinux, async (t) => {
  const steam = await steamFor(t);
  for (const id of [10, 30, 40]) steam.addApp({ id, depots: [{ id: id + 1, files: { a: `of ${id}` } }] });
  steam.addApp({ id: 20, access: 'licence', depots: [{ id: 21, files: { a: 'paid' } }] });
  steam.addApp({ id: 50, depots: [{ id: 51, files: { a: 'a' } }] }).publish({ branch: 'shut', password: 'right' });
  steam.faults.cdn = ({ kind, depot }) => kind === 'chunk' && { 31: { corrupt: true }, 41: { status: 503 } }[depot];
  const { inDir, run, dir, cwd } = userOf(steam);
  writeFileSync(join(cwd, 'file'), '');
  const failures = {
    '+workshop_download_item 10 9': 'ERROR! Download item 9 failed (File Not Found).',
    '+app_update 20': "ERROR! Failed to install app '20' (No subscription)",
    '+app_update 10 -beta absent': "ERROR! Failed to set beta 'absent'",
    '+app_update 50 -beta shut -betapassword +s3cret': 'ERROR! Password check for AppId 50 returned error Failure.',
    '+app_update 30': "Error! App '30' state is 0x6A6 after update job.",
    '+app_update 40': "Error! App '40' state is 0x602 after update job.",
    '+download_depot 20 21': 'Depot download failed : missing license for depot (No subscription)',
    '+frobnicate': 'Command not found: frobnicate',
    '+force_install_dir file/below +app_update 10': "Error! App '10' state is 0x606 after update job.",
  };
  const line = `+@ShutdownOnFailedCommand 0 ${Object.keys(failures).join(' ')}`;
  const all = await inDir(line, { env: { STEAMDL_PATIENCE: '2' } });
  assertLines(all.stdout, ...Object.values(failures));
  assertExit(all, 10, /has no branch "absent"/);
  assert.doesNotMatch(all.stdout + all.stderr, /s3cret|Success/);
  assert.ok(!existsSync(join(dir, 'steamapps/appmanifest_30.acf')));

  const first = await run('+app_update 10 +login anonymous +quit');
  assertExit(first, 8);
  assert.ok(first.stdout.endsWith('ERROR! Failed to request AppInfo update, not online or not logged in to Steam.\n'));
});

test('an update that Steam or the disk cuts short is no success, and leaves a true record', onLinux, async (t) => {
  const steam = await steamFor(t);
  const version = (name) => ({ a: `${name} a`, b: `${name} b`, c: `${name} c` });
  const app = steam.addApp({ id: 10, depots: [{ id: 11, files: version('old') }] });
  const { inDir, dir, cwd } = userOf(steam);
  assertGood(await inDir('+app_update 10'));
  app.publish({ depots: { 11: version('new') } });
  const assertCutShort = (result, state, files) => {
    assertExit(result, 8);
    assert.doesNotMatch(result.stdout, /Success/);
    assert.ok(result.stdout.endsWith(`Error! App '10' state is 0x${state} after update job.\n`), result.stdout);
    assert.deepEqual([gameFiles(dir), field(manifestPath(dir, 10), 'buildid')], [files, '1000']);
  };
  const log = join(cwd, 'struck');
  const withFault = (root, kind, n) =>
    inDir('+app_update 10', {
      env: { ...WITH_FAULTS, FAULT: JSON.stringify({ root: join(dir, root), log, kind, n }) },
    });

  assertCutShort(await withFault('.steamdl/staging', 'full', 4), '202', version('old'));
  const [lost] = steam.depot(11).chunkIds('c', 'public');
  steam.faults.cdn = ({ id }) => id === lost && { reset: 'body' };
  assertCutShort(await inDir('+app_update 10', { env: { STEAMDL_PATIENCE: '1' } }), '602', version('old'));
  steam.faults.cdn = undefined;
  assertCutShort(await withFault('steamapps', 'full', 1), '202', version('new'));
  assertGood(await inDir('+app_update 10'));
  assert.equal(field(manifestPath(dir, 10), 'buildid'), '1001');
});

test("a branch's password serves the rest of the line, and is stored nowhere", onLinux, async (t) => {
  const steam = await steamFor(t);
  const app = steam.addApp({ id: 10, depots: [{ id: 11, files: { a: 'public' } }] });
  app.publish({ branch: 'shut', password: 's3cret', depots: { 11: { a: 'shut' } } });
  const { inDir, dir } = userOf(steam);
  assertGood(await inDir('+app_update 10 -beta shut -betapassword s3cret +app_update 10 validate'));
  assert.deepEqual(gameFiles(dir), { a: 'shut' });
  for (const path of [manifestPath(dir, 10), join(dir, '.steamdl/records/10.json')])
    assert.doesNotMatch(readFileSync(path, 'utf8'), /s3cret/);
});
