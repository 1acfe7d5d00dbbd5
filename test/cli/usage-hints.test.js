// Commands that are easily typed, and do not mean what they seem to.
import assert from 'node:assert/strict';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setupAccount } from '../steam/auth/helpers.js';
import { steamdl } from '../support/command.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const FILES = { 'a.dll': 'one', 'b.cfg': 'one' };
const NEWER = { 'a.dll': 'two', 'b.cfg': 'two' };

test('a remembered filter is named on each run, and check sees the files that it left out', async (t) => {
  const { app, run, download, out, assertInstalled } = await setup(t, { files: FILES });
  assertExit(await download(['--include', '*.dll']), 0);
  app.publish({ depots: { 11: NEWER } });

  assertExit(await run(['download', '-o', out]), 0, /remembers --include \*\.dll/);
  assertExit(await run(['check', '-o', out]), 0, /remembers --include/);
  assertInstalled(await download(), NEWER);
  assertExit(await run(['check', 10, '-o', out]), 0);
});

test('a remembered manifest is named on each run, and gives way to --branch', async (t) => {
  const { steam, app, run, download, out, assertInstalled } = await setup(t, { files: FILES });
  const old = steam.depot(11).manifest().id;
  app.publish({ depots: { 11: NEWER } });
  assertInstalled(await download(['--depot', `11:${old}`]));

  assertExit(await run(['download', '-o', out]), 0, new RegExp(`Depot 11 is pinned to manifest ${old}`));
  assertInstalled(await run(['download', '-o', out, '--branch', 'public']), NEWER);
});

test('-o picks the target of steamdl.json whose folder it is', async (t) => {
  const { steam, run, cwd } = await setup(t, { files: FILES });
  steam.addApp({ id: 20, depots: [{ id: 21, files: { other: 'app' } }] });
  const targets = [10, 20].map((app) => ({ app, out: 'servers/{app}' }));
  writeFileSync(join(cwd, 'steamdl.json'), JSON.stringify({ targets }));
  const apps = ({ json }) => json.targets.map(({ app }) => app);

  assert.deepEqual(apps(await run(['download', '-o', './servers/20/', '--json'])), [20]);
  assert.ok(!existsSync(join(cwd, 'servers/10')));
  const elsewhere = await run(['download', '-o', 'both', '--json']);
  assertExit(elsewhere, 0, /in place of their "out"/);
  assert.deepEqual(apps(elsewhere), [10, 20]);
});

test('a dry run claims no licence', async (t) => {
  const { steam, run, byToken } = await setupAccount(t);
  steam.addApp({ id: 70, access: 'free', depots: [{ id: 71, files: FILES }] });
  assertExit(await run(['download', 70, '--claim-free', '--dry-run'], { env: byToken }), 4, /dry run/);
  assert.equal(steam.received('ClientRequestFreeLicense').length, 0);
  assertExit(await run(['info', 70, '--claim-free'], { env: byToken }), 0, /Added a free licence/);
  assert.equal(steam.received('ClientRequestFreeLicense').length, 1);
});

test('nor does a dry run of a pinned password branch, while mirror ignores the dryRun of steamdl.json', async (t) => {
  const { steam, run, cwd, byToken } = await setupAccount(t);
  const app = steam.addApp({ id: 70, access: 'free', depots: [{ id: 71, files: FILES }] });
  app.publish({ branch: 'beta', password: 'sesame', depots: { 71: NEWER } });
  const owner = steam.addAccount({ name: 'bob', password: 'x', packages: [app.package] });
  const beta = [70, '--branch', 'beta', '--branch-password', 'sesame'];
  assertExit(await run(['lock', ...beta], { env: { STEAMDL_TOKEN: owner.issueToken() } }), 0);

  assertExit(await run(['download', ...beta, '--locked', '--claim-free', '--dry-run'], { env: byToken }), 4, /dry run/);
  assert.equal(steam.received('ClientRequestFreeLicense').length, 0);
  writeFileSync(join(cwd, 'steamdl.json'), JSON.stringify({ targets: [{ app: 70, dryRun: true }] }));
  assertExit(await run(['mirror', '-o', 'mirror', '--claim-free'], { env: byToken }), 0, /Added a free licence/);
});

test("a mirrored build's own branch uses the password, though no branch is named", async (t) => {
  const { app, run, download, assertInstalled } = await setup(t, { files: FILES });
  const build = app.publish({ branch: 'beta', password: 'sesame', depots: { 11: NEWER } });
  const env = { STEAMDL_BRANCH_PASSWORD: 'sesame' };
  assertExit(await run(['mirror', 10, '--branch', 'beta', '-o', 'mirror'], { env }), 0);
  const result = await download(['--from', 'mirror', '--build', build], { env });
  assertInstalled(result, NEWER);
  assert.doesNotMatch(result.stderr, /password is not used/);
});

test('info selects nothing of an app that download refuses', async (t) => {
  const { steam, run } = await setup(t);
  steam.addApp({ id: 10, common: { oslist: 'android' }, depots: [{ id: 11, files: FILES }] });
  const selected = ({ json }) => json.depots.map((depot) => depot.selected);
  const refused = await run(['info', 10, '--json']);
  assertExit(refused, 0, /--os android/);
  assert.deepEqual(
    [selected(refused), selected(await run(['info', 10, '--json', '--os', 'android']))],
    [[false], [true]],
  );
});

test('a flag that has no effect says so', async (t) => {
  const { run } = await setup(t, { files: FILES });
  const result = await run(['download', 10, '-o', '{name}', '--skip-depot', 5, '--branch-password', 'x']);
  assertExit(result, 0, /\{name\} .*not filled in/, /no depot 5 to skip/, /password is not used/);
  assertExit(await run(['diff', 10, 11, 'public', 'public', '--include', 'zzz']), 0, /No file matches "zzz"/);
});

test('wrong arguments get advice that fits them', async () => {
  assertExit(await steamdl(['help', 'nope']), 2, /Unknown command 'nope'/);
  assertExit(await steamdl(['mirror', 'prune', '.']), 2, /See: steamdl mirror prune --help/);
  assertExit(await steamdl(['--verbose', 'info', 10]), 2, /Flags go after the command/);
  assertExit(await steamdl(['download', '-app', 10]), 2, /take no command/);
  assertExit(await steamdl(['verify', 'a', '-o', 'b']), 2, /Give the folder once/);
  assert.match((await steamdl(['help', 'mirror', 'prune'])).stdout, /--keep-last <count>/);
  assert.equal(JSON.parse((await steamdl(['download', '--progress', 'json', '--bad'])).stderr).code, 'usage');
});
