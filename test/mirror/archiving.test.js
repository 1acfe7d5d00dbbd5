import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit, setup, shareProcesses } from '../support/setup.js';
import { assertTree, clientFor, setupMirror, setupSystems, version, wholeBuilds } from './helpers.js';

shareProcesses();

const PAGE = readFileSync(new URL('../../docs/archiving.md', import.meta.url), 'utf8');
const blocks = (kind) =>
  Array.from(PAGE.matchAll(new RegExp(`^\`\`\`${kind}\\r?\\n(.*?)^\`\`\``, 'gms')), ([, code]) => code);
const timeless = (all) => all.map(({ mirrored, ...rest }) => JSON.stringify(rest)).sort();

async function json(run, args, code = 0) {
  const result = await run([...args, '--json']);
  assertExit(result, code);
  return result.json;
}

test('the commands of docs/archiving.md work', async (t) => {
  const { steam, cwd, run } = await setup(t);
  steam
    .addApp({ id: 740, depots: [{ id: 741, files: version(2) }] })
    .publish({ branch: 'beta', depots: { 741: version(3) } });
  const [sheet] = blocks('csv');
  for (const [at, id] of sheet.match(/\d{19}/g).entries()) steam.depot(741).addManifest(version(at), { id });
  writeFileSync(join(cwd, 'builds.csv'), sheet);
  for (const line of blocks('sh').join('').trim().split('\n'))
    assertExit(await run(line.replace(/#.*/, '').trim().split(' ').slice(1)), 0);
  assertTree(join(cwd, 'old'), version(0));
  const list = async (mirror) => timeless((await json(run, ['mirror', 'list', mirror])).builds);
  assert.equal((await list('copy')).length, 4);
  assert.deepEqual(await list('copy'), await list('archive'));
  assert.deepEqual((await json(run, ['mirror', 'prune', 'copy', '--keep-last', 1])).removed, []);
  await json(run, ['mirror', 'prune', 'copy', '--keep-last', 1, '--named']);
  assert.equal((await list('copy')).length, 2);
});

test("a sheet's build is never the latest, and a refused row stops no other", async (t) => {
  const { steam, cwd, root, run, add, client } = await setupSystems(t);
  await add();
  steam.depot(11).addManifest(version(0), { id: '77' });
  steam.depot(11).addManifest(version(1), { id: '78', withheld: true });
  writeFileSync(join(cwd, 'a.csv'), '5 11 78\n5 12 1\n2000 11 77\n');
  const { targets, failures } = await json(run, ['mirror', 10, '--manifests', 'a.csv', '-o', root], 4);
  assert.deepEqual(
    targets.map(({ build }) => build),
    [2000],
  );
  assert.match(failures[0].error.message, /Build 5 .*manifest 78.*manifest 1:/);
  const { builds } = await client.listMirror(root);
  assert.deepEqual(
    builds.map(({ build, latestFor }) => [build, latestFor]),
    [
      [1000, ['linux']],
      [2000, []],
    ],
  );
  const out = join(cwd, 'out');
  assert.equal((await client.download(10, { from: root, os: 'windows', out, dryRun: true })).build, 1000);
  await client.download(10, { from: root, build: 2000, out });
  assertTree(out, version(0));
  steam.depot(13).addManifest({ 'game.exe': 'old' }, { id: '79' });
  writeFileSync(join(cwd, 'a.csv'), '2000 13 79\n');
  await json(run, ['mirror', 10, '--manifests', 'a.csv', '-o', root]);
  await client.download(10, { from: root, build: 2000, os: 'windows', out });
  assertTree(out, { ...version(0), 'game.exe': 'old' });
  writeFileSync(join(cwd, 'a.csv'), '5,11,1.2E+18');
  assertExit(await run(['mirror', 10, '--manifests', 'a.csv', '-o', root]), 2, /line 1.*1\.2E\+18/);
});

test('--branch all follows new open branches until it is forgotten', async (t) => {
  const { app, root, run, mirror } = await setupMirror(t);
  app.publish({ branch: 'locked', password: 'secret', depots: { 11: version(1) } });
  await mirror(['--branch', 'all', '--branch', 'public']);
  await json(run, ['check', '-o', root]);
  app.publish({ branch: 'beta', depots: { 11: version(2) } });
  await json(run, ['check', '-o', root], 100);
  const branches = async () => (await json(run, ['mirror', '-o', root])).targets.map(({ branch }) => branch).sort();
  assert.deepEqual(await branches(), ['beta', 'public']);
  await json(run, ['mirror', '--branch', 'all', 'forget', root, 10, '--dry-run']);
  await json(run, ['mirror', 'forget', root, 10, '--branch', 'all']);
  assert.deepEqual(await branches(), ['public']);
});

test('each --branch and --os is stored', async (t) => {
  const { app, root, run, add } = await setupSystems(t);
  app.publish({ branch: 'beta', depots: { 11: version(1) } });
  const result = await run([
    'mirror',
    10,
    '-o',
    root,
    ...'--branch public --branch beta --os Linux --os windows --json'.split(' '),
  ]);
  assertExit(result, 0, /^(?!.*more than once)/s);
  assert.deepEqual(
    result.json.targets.map(({ branch, depots }) => `${branch} ${depots.map(({ id }) => id)}`),
    ['public 11,12', 'public 11,13', 'beta 11,12', 'beta 11,13'],
  );
  assert.equal((await add({ os: ['linux', 'windows'] })).targets.length, 2);
});

test('a web mirror is listed, and copied with its items and its latest', async (t) => {
  const user = await setupMirror(t);
  const { steam, root, run, mirror, publish } = user;
  const client = await clientFor(t, user);
  const first = steam.depot(11).manifest('public');
  steam.addApp({ id: 20, workshopDepot: 20, depots: [] });
  steam.addWorkshopItem({ id: '501', app: 20, files: { 'mod.txt': 'one' } });
  await mirror(['--workshop', '501']);
  publish(version(1));
  steam.addWorkshopItem({ id: '501', app: 20, files: { 'mod.txt': 'two' } });
  await mirror();
  await mirror(['--depot', `11:${first.id}`]);
  const server = createServer(({ url }, response) =>
    existsSync(join(root, url)) ? response.end(readFileSync(join(root, url))) : response.writeHead(404).end(),
  );
  await new Promise((done) => server.listen(0, '127.0.0.1', done));
  t.after(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;
  const listed = await client.listMirror(root);
  assert.equal(listed.items.length, 2);
  assert.deepEqual(await json(run, ['mirror', 'list', url]), listed);

  const copy = () => json(run, ['mirror', '--from', url, '--all-builds', '-o', 'copy']);
  await copy();
  const copied = await json(run, ['mirror', 'list', 'copy']);
  for (const key of ['builds', 'items']) assert.deepEqual(timeless(copied[key]), timeless(listed[key]));
  assert.ok((await copy()).targets.every(({ changed }) => !changed));

  rmSync(join(root, 'apps/index.json'));
  assertExit(await run(['mirror', 'list', url]), 4, /mirror --verify/);
  await json(run, ['mirror', '--verify', '-o', root]);
  assert.deepEqual(await client.listMirror(url), listed);
});

test('a build is not copied without the version of an item that goes with it', async (t) => {
  const { steam, root, run, mirror, publish } = await setupMirror(t);
  steam.addApp({ id: 20, workshopDepot: 20, depots: [] });
  const manifests = [];
  for (const n of [0, 1, 2]) {
    if (n > 0) publish(version(n));
    steam.addWorkshopItem({ id: '501', app: 20, files: { 'mod.txt': `mod ${n}` } });
    manifests.push((await mirror(['--workshop', '501', '--with-keys'])).items[0].manifest);
  }
  rmSync(join(root, `depot/20/manifest/${manifests[1]}/5`));
  const copy = await run(['mirror', '--from', root, '--all-builds', '--offline', '-o', 'copy']);
  assertExit(copy, 4, /Build 1001 of app 10 was not copied.*501/);
  assert.deepEqual(wholeBuilds(join(root, '../copy')), [1000, 1002]);
});

test('lock --check finds a moved app or item, and writes nothing', async (t) => {
  const { steam, cwd, run, publish } = await setupMirror(t);
  steam.addApp({ id: 20, workshopDepot: 20, depots: [] });
  steam.addWorkshopItem({ id: '501', app: 20, files: { 'mod.txt': 'one' } });
  assertExit(await run(['lock', '--check']), 2);
  await json(run, ['lock', 10, '--workshop', '501']);
  const before = readFileSync(join(cwd, 'steamdl.lock'));
  await json(run, ['lock', '--check']);
  await json(run, ['lock', 10, '--workshop', '501', '--check']);
  steam.addWorkshopItem({ id: '501', app: 20, files: { 'mod.txt': 'two' } });
  const { targets } = await json(run, ['lock', '--check'], 100);
  assert.deepEqual(
    targets.map(({ upToDate }) => upToDate),
    [true, false],
  );
  await json(run, ['lock', 10, '--workshop', '501', '--check'], 100);
  await json(run, ['lock', 10, '--check']);
  publish(version(1));
  const moved = await run(['lock', 10, '--check']);
  assertExit(moved, 100);
  assert.match(moved.stdout, /build 1001; steamdl.lock pins build 1000/);
  assert.deepEqual(readFileSync(join(cwd, 'steamdl.lock')), before);
});
