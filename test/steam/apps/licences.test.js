import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit, shareProcesses } from '../../support/setup.js';
import { FILES, setupAccount } from '../auth/helpers.js';

shareProcesses();

test('owned DLC installs, also from its own app; unowned, expired and free-weekend DLC does not', async (t) => {
  const listed = (id) => ({ id: id + 1, files: { [`${id}.pak`]: 'listed' }, info: { dlcappid: id }, owned: false });
  const { steam, alice, download, assertInstalled, byToken } = await setupAccount(t, {
    app: {
      extended: { listofdlc: '20,30,40,50,60' },
      depots: [{ id: 11, files: FILES }, ...[20, 40, 50, 60].map(listed)],
    },
  });
  for (const id of [20, 40, 50, 60]) steam.addApp({ id, type: 'DLC', access: 'licence' });
  const apart = steam.addApp({
    id: 30,
    type: 'DLC',
    access: 'licence',
    depots: [{ id: 31, files: { '30.pak': 'own' } }],
  });
  const sell = (id, extended) => steam.addPackage({ id, apps: [id], depots: [id + 1], extended }).id;
  alice.packages.push(sell(20), apart.package, sell(60, { freeweekend: 1, expirytime: 1_600_000_000 }));
  alice.expiredPackages.push(sell(50));

  const result = await download(['--json'], { env: byToken });
  assertInstalled(result, { ...FILES, '20.pak': 'listed', '30.pak': 'own' });
  assert.deepEqual(
    result.json.targets[0].skipped.map(({ id }) => id),
    [41, 51, 61],
  );
});

test('thousands of packages are fetched in batches, and again only when their change number moves', async (t) => {
  const { steam, app, alice, run, byToken } = await setupAccount(t);
  for (let id = 100_000; id < 103_000; id++) alice.packages.unshift(steam.addPackage({ id, apps: [id] }).id);
  const batchesOfRun = async () => {
    steam.log.clear();
    const result = await run(['info', 10, '--json'], { env: byToken });
    assertExit(result, 0);
    assert.equal(result.json.depots[0].selected, true);
    const requests = steam.received('ClientPICSProductInfoRequest');
    return requests.map(({ body }) => body.packages?.length ?? 0).filter(Boolean);
  };
  const sum = (sizes) => sizes.reduce((total, size) => total + size, 0);

  const first = await batchesOfRun();
  assert.equal(sum(first), alice.packages.length);
  assert.ok(Math.max(...first) <= 500 && first.length <= 30, `batches of ${first}`);
  assert.deepEqual(await batchesOfRun(), []);
  app.publish();
  assert.equal(sum(await batchesOfRun()), alice.packages.length);
});

test('the error for a free app points to --claim-free, which takes the licence', async (t) => {
  const options = { app: { access: 'free', needsToken: true }, account: { packages: [] } };
  const { steam, app, alice, download, assertInstalled, byToken } = await setupAccount(t, options);
  assertExit(await download([], { env: byToken }), 4, /--claim-free/);
  assert.equal(steam.received('ClientRequestFreeLicense').length, 0);

  const result = await download(['--claim-free'], { env: byToken });
  assertInstalled(result, FILES);
  assert.match(result.stderr, /Added a free licence for app 10/);
  assert.ok(alice.packages.includes(app.package));
});

test('--claim-free does not get a paid app', async (t) => {
  const { download, byToken } = await setupAccount(t, { account: { packages: [] } });
  assertExit(await download(['--claim-free'], { env: byToken }), 4, /no free licence for app 10/);
});

test('--anonymous passes over every credential, and no access then says to sign in', async (t) => {
  const { alice, download, byToken, save, tokensUsed } = await setupAccount(t);
  await save(alice.issueToken());
  assertExit(await download(['--anonymous'], { env: byToken }), 4, /steamdl login/);
  assert.deepEqual(tokensUsed().filter(Boolean), []);
});

test('a signed-in run takes a server that only anonymous logons get, and claims no licence', async (t) => {
  const { steam, run, out, assertInstalled, byToken, tokensUsed } = await setupAccount(t);
  steam.addApp({ id: 70, access: 'anonymousOnly', depots: [{ id: 71, files: FILES }] });
  const download = (...flags) => run(['download', 70, '-o', out, ...flags], { env: byToken });
  const result = await download('--claim-free');
  assertInstalled(result, FILES);
  assert.match(result.stderr, /does not own app 70, so it is downloaded through an anonymous logon/);
  assert.deepEqual(steam.received('ClientRequestFreeLicense'), []);
  assert.deepEqual(tokensUsed().map(Boolean), [true, false]);

  // A repair asks for no catalog, and learns it from the refusal of the key.
  rmSync(join(out, 'game.txt'));
  assertInstalled(await run(['verify', out, '--repair'], { env: byToken }), FILES);
});
