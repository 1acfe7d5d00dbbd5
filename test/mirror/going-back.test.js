import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

/** Runs a line, and checks that it tells of no update. */
function teller(run) {
  return async (line, code, pattern) => {
    const result = await run(line.split(' '));
    assertExit(result, code);
    assert.match(result.stdout, pattern);
    assert.doesNotMatch(result.stdout + result.stderr, /update/i);
    return result.stderr;
  };
}

test('a mirror that is behind takes the folder back, and says so', async (t) => {
  const { app, run, spawn, download, assertInstalled } = await setup(t, { files: { version: '1' } });
  const tells = teller(run);
  await run(['mirror', 10, '-o', 'mirror']);
  app.publish({ depots: { 11: { version: '2' } } });
  await download();
  await tells(
    'check -o out --from mirror',
    100,
    /^App 10 would go back: public is at build 1000, and out has build 1001/,
  );
  const dry = await tells(
    'update -o out --from mirror --dry-run',
    0,
    /^Would go back to .* 1000 in out, from build 1001/,
  );
  assert.match(dry, /would go back from build 1001 to 1000\. The mirror is behind/);
  await tells('update -o out --from mirror --stage', 0, /^Staged .*, to go back from build 1001/);
  await tells('apply out --dry-run', 0, /^Would go back to/);
  await tells('apply out', 0, /^Went back to .* 1000 in out, from build 1001/);

  assert.equal((await download(['--json'])).json.targets[0].older, undefined);
  const switched = await download(['--from', 'mirror', '--after-switch', 'echo', '--json']);
  assertInstalled(switched);
  assert.equal(switched.json.targets[0].older, true);
  await download();
  assert.doesNotMatch(await tells('update -o out --from mirror --build 1000', 0, /^Went back/), /behind/);

  await download();
  const { child, output, done } = spawn(['watch', '-o', 'out', '--from', 'mirror']);
  child.stdout.once('data', () => child.kill());
  await done;
  assert.match(output.stdout, /^Went back to/);
});

test('build ids of different branches are not compared', async (t) => {
  const { app, run, download } = await setup(t, { files: { version: '1' } });
  await run(['mirror', 10, '-o', 'mirror']);
  app.publish({ branch: 'beta', depots: { 11: { version: '2' } } });
  await download(['--branch', 'beta']);
  const result = await download(['--from', 'mirror']);
  assertExit(result, 0);
  assert.doesNotMatch(result.stdout + result.stderr, /\bback\b/);
});

test("a mirror's older items go back too, as mods or on their own", async (t) => {
  const { steam, run, download } = await setup(t);
  const tells = teller(run);
  steam.addApp({ id: 10, workshopDepot: 12, depots: [{ id: 11, files: { game: '1' } }] });
  const publish = (time) =>
    steam.addWorkshopItem({ id: 5, app: 10, title: 'Map', files: { map: `${time}` }, details: { time_updated: time } });
  publish(1000);
  await run(['mirror', 10, '--workshop', 5, '-o', 'mirror']);
  publish(2000);
  await download(['--workshop', 5]);
  await run(['workshop', 5, '-o', 'items']);
  await tells('check -o out --from mirror', 100, /would go back to older mods in out\n.*Map.* would go back/);
  assert.match(await tells('update -o out --from mirror', 0, /^Went back to older mods of/), /these mods: 5\./);
  await tells('check -o items --from mirror', 100, /would go back to an older version/);
  assert.match(await tells('workshop -o items --from mirror', 0, /^Went back to an older version of/), /is behind/);
  assert.match((await run(['workshop', '-o', 'items'])).stdout, /^Updated/);
});
