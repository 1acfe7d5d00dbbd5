// A mirror remembers what was asked of it.
import assert from 'node:assert/strict';
import { assertExit, shareProcesses } from '../support/setup.js';
import { version } from './helpers.js';
import { inBothStores } from './places.js';

shareProcesses();

inBothStores('mirror, check, verify and status need only the mirror', version(0), async (place) => {
  const { app, address, run, client, add, publish, sound, keys, remove } = place;
  const beta = app.publish({ branch: 'beta', depots: { 11: version(1) } });
  await add({ os: 'windows' });
  await add({ branch: 'beta' });
  await add({ depot: [11] });
  const states = async () =>
    (await client.checkAll([], { out: address })).map(({ result }) => `${result.branch} ${result.upToDate}`).sort();
  assert.deepEqual(await states(), ['beta true', 'public true']);

  const next = publish(version(2));
  assertExit(await run(['check', '-o', address]), 100);
  assertExit(await run(['mirror', '-o', address]), 0);
  assert.deepEqual(await sound(), [1000, beta, next]);
  assertExit(await run(['verify', address]), 0);
  const { targets } = (await run(['status', address, '--json'])).json;
  assert.deepEqual(targets.map(({ build }) => build).sort(), [beta, next]);

  // As in a mirror that 0.1.0 wrote.
  for (const path of await keys('.steamdl/asked/')) await remove(path);
  assertExit(await run(['check', '-o', address]), 0, /has no saved request for app 10/);
  await add({ branch: 'beta' });
  assert.deepEqual(new Set(await states()), new Set(['beta true', 'public true']));
});
