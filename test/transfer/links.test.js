import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fakeClock } from '../support/clock.js';
import { manyFiles, noise } from '../support/content.js';
import { assertExit, setup } from '../support/setup.js';

const KiB = 1024;
const total = (requests) => requests.reduce((bytes, request) => bytes + request.bytes, 0);

test('work moves away from a best-ranked host at 20 KB/s, its slow requests too, with under 5% waste', async (t) => {
  const files = { 'big.bin': { content: noise(96 * 256 * KiB), chunkSize: 256 * KiB } };
  const { steam, download, assertInstalled } = await setup(t, { files });
  steam.cdn.hosts[0].fault = ({ kind }) => kind === 'chunk' && { bytesPerSecond: 20_000 };
  assertInstalled(await download());
  const onSlowHost = steam.requested('chunk').filter(({ server }) => server === 0);
  assert.ok(onSlowHost.length > 0 && onSlowHost.length < 24, `${onSlowHost.length} of 96 chunks went to the slow host`);
  assert.ok(
    onSlowHost.some(({ bytes }) => bytes < 256 * KiB),
    'no slow request was overtaken',
  );
  assert.ok(total(steam.requested('chunk')) < 1.05 * steam.depot(11).manifest().downloadSize);
});

test('--concurrency is never exceeded', async (t) => {
  const { steam, download, assertInstalled } = await setup(t, { files: manyFiles(40) });
  let [running, most] = [0, 0];
  steam.faults.cdn = async () => {
    most = Math.max(most, ++running);
    await new Promise((resolve) => setTimeout(resolve, 10));
    running--;
  };
  assertInstalled(await download(['--concurrency', 3]));
  assert.ok(most <= 3, `${most} requests ran at once`);
});

test('after a 429 fewer requests run at once', async (t) => {
  const { steam, download, assertInstalled } = await setup(t, { files: manyFiles(120) });
  let [count, running, mostLater] = [0, 0, 0];
  steam.faults.cdn = async ({ kind }) => {
    if (kind === 'chunk' && ++count === 1) return { status: 429 };
    running++;
    if (count > 60) mostLater = Math.max(mostLater, running);
    await new Promise((resolve) => setTimeout(resolve, 20));
    running--;
  };
  assertInstalled(await download());
  assert.ok(mostLater < 16, `${mostLater} requests ran at once`);
});

test('--limit-rate holds requests back', async (t) => {
  const clock = fakeClock();
  const { steam, download, assertInstalled } = await setup(t, { files: manyFiles(11, 50 * KiB), clock });
  const start = clock.now();
  assertInstalled(await download(['--limit-rate', '500K']));
  // A lower bound, which a slow machine cannot break. How near the rate comes is for the benchmark.
  assert.ok(clock.now() - start > 1000);
  assert.equal(steam.requested('chunk').length, 11);
  assertExit(await download(['--limit-rate', 'fast']), 2, /500K/);
});

test('a file large enough to be hashed behind its writing is still checked as a whole', async (t) => {
  const pieces = [noise(1024 * KiB, 'a'), noise(1024 * KiB, 'b'), noise(1024 * KiB, 'c')];
  const content = Buffer.concat(Array.from({ length: 70 }, (_, index) => pieces[index % 3]));
  const { app, download, assertInstalled } = await setup(t, { files: { 'huge.pak': content } });
  assertInstalled(await download());
  app.publish({ depots: { 11: { 'huge.pak': { content, sha1: 'ab'.repeat(20) } } } });
  assertExit(await download(), 6, /huge\.pak fails its SHA-1/);
});

test('very many small files, which are flushed together, arrive whole', async (t) => {
  const { download, assertInstalled } = await setup(t, { files: manyFiles(250, 100) });
  assertInstalled(await download());
});
