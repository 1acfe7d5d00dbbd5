import assert from 'node:assert/strict';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { needsRclone } from '../support/buckets.js';
import { noise } from '../support/content.js';
import { tempFolder } from '../support/folders.js';
import { onBothServers, onServer } from '../support/minio.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';
import { assertTree, chunked, chunksFetched, version } from './helpers.js';

shareProcesses();

const ODD_PREFIX = "my games/c++ é世 100%25 &<'(1)";

/** A user whose commands reach a new bucket. `ok` runs one that must succeed. */
async function setupBucket(t, server, files, prefix) {
  const [user, bucket] = await Promise.all([setup(t, { files }), server.freshBucket(prefix)]);
  const run = (args, env) => user.run([...args, '--json'], { env: { ...bucket.env, ...env } });
  const ok = async (...args) => {
    const result = await run(args);
    assertExit(result, 0);
    return { ...result.json, ...result.json.targets?.[0], stderr: result.stderr };
  };
  return { ...user, bucket, address: bucket.address, run, ok };
}

onServer('a bucket is a mirror, under any prefix and past a page of keys', async (t, server) => {
  const many = { 'many.bin': { content: noise(1050 * 64, 'many'), chunkSize: 64, container: 'zip' } };
  const { steam, app, cwd, out, bucket, address, run, ok } = await setupBucket(t, server, many, ODD_PREFIX);
  for (const marker of ['', 'apps/', 'depot/', 'depot/11/chunk/']) await bucket.put(marker, '');

  await t.test('mirror stores every chunk, and nothing on the disk', async () => {
    const { chunks, out } = await ok('mirror', 10, '-o', address);
    assert.deepEqual([chunks.added, chunks.total, out], [1050, 1050, address]);
    assert.equal((await bucket.keys('depot/11/chunk/')).length, 1 + 1050);
    assert.deepEqual([readdirSync(cwd), await bucket.keys('.keys/')], [[], []]);
    assert.equal((await bucket.headers('apps/10.json')).get('cache-control'), 'no-cache');
  });

  await t.test('a second run asks for no chunk, of Steam or of the bucket', async () => {
    const { changed, stderr } = await ok('mirror', 10, '-o', `${address}/`, '--verbose');
    assert.deepEqual([changed, chunksFetched(steam).length], [false, 1050]);
    assert.match(stderr, new RegExp(`GET \\S+/${bucket.name}`));
    assert.doesNotMatch(stderr, /chunk\/[\da-f]{40}|secret-for|STEAMDLTESTS/);
  });

  await t.test('check follows it, and keys go in only when asked for', async () => {
    await ok('lock', 10);
    await bucket.put('steamdl.lock', readFileSync(join(cwd, 'steamdl.lock')));
    rmSync(join(cwd, 'steamdl.lock'));
    app.publish({ depots: { 11: version(1) } });
    assert.equal((await run(['check', 10, '-o', address])).json.targets[0].upToDate, false);
    assert.match((await ok('mirror', 10, '-o', address, '--with-keys')).stderr, /s3:.*\.keys holds depot keys/);
    assert.equal((await ok('check', 10, '-o', address)).upToDate, true);
    assert.equal((await ok('mirror', 'list', address)).builds.length, 2);
  });

  await t.test("prune obeys the bucket's lock file, and deletes in batches", async () => {
    assert.equal((await ok('mirror', 'prune', address, '--keep-last', 1)).files, 0);
    await bucket.remove('steamdl.lock');
    assert.equal((await ok('mirror', 'prune', address, '--keep-last', 1)).files, 1052);
    assert.equal((await bucket.keys('depot/11/chunk/')).length, 1 + 5);
  });

  await t.test('verify finds damage, and mirror --verify mends it', async () => {
    const [, spoilt, gone] = await bucket.keys('depot/11/chunk/');
    await Promise.all([bucket.put(spoilt, 'spoilt'), bucket.remove(gone)]);
    const { json } = await run(['mirror', 'verify', address]);
    assert.deepEqual([json.damaged, json.missing], [[spoilt], [gone]]);
    assert.equal((await ok('mirror', 10, '-o', address, '--verify')).chunks.added, 2);
    await ok('mirror', 'verify', address);
  });

  await t.test('download takes it offline', async () => {
    await ok('download', 10, '--from', address, '--offline', '-o', out);
    assertTree(out, version(1));
  });

  await t.test("rclone's copy is a folder mirror, and its copy of that a bucket mirror", needsRclone, async () => {
    const [folder, other] = [tempFolder(), await server.freshBucket('')];
    await bucket.rclone('copy', bucket.remote, folder);
    assert.equal((await ok('mirror', 'verify', folder)).ok, true);
    await bucket.rclone('copy', folder, other.remote);
    assert.equal((await ok('mirror', 10, '-o', other.address)).changed, false);
    await ok('mirror', 'verify', other.address);
  });
});

onBothServers('what is wrong with a bucket is told before any chunk is fetched', async (t, server) => {
  const { steam, cwd, out, bucket, address, run, ok } = await setupBucket(t, server, { 'a.bin': chunked('a') });
  const NO_KEY = { AWS_ACCESS_KEY_ID: '', AWS_SECRET_ACCESS_KEY: '' };
  const from = (mirror) => ['download', 10, '--from', mirror, '-o', out];
  for (const [args, env, code, message] of [
    [['mirror', 10, '-o', address], { AWS_SECRET_ACCESS_KEY: 'hush' }, 3, /credentials \(SignatureDoesNotMatch/],
    [['mirror', 10, '-o', address], NO_KEY, 3, /no credentials/],
    [['mirror', 10, '-o', 's3://absent/steam'], {}, 4, /absent does not exist/],
    [from('s3://absent'), {}, 4, /absent does not exist/],
    [from(address), NO_KEY, 3, /AccessDenied/],
    [['mirror', 10, '-o', 'gs://me:hush@bucket'], {}, 2, /folder, or at s3:/],
    [['download', 10, '-o', address], {}, 2, /not a URL/],
    [['workshop', 1, '-o', address], {}, 2, /not a URL/],
    [['cloud', 10, '-o', 'https://me:hush@localhost'], {}, 2, /not a URL/],
  ]) {
    const result = await run(args, env);
    assertExit(result, code, message);
    assert.doesNotMatch(result.stdout + result.stderr, /hush|secret-for/);
  }
  assert.deepEqual([chunksFetched(steam), readdirSync(cwd), await bucket.keys()], [[], [], []]);

  await t.test('a public bucket, which nobody may list, is read unsigned, and Steam gives what it lacks', async () => {
    await ok('mirror', 10, '-o', address);
    const Statement = [
      { Effect: 'Allow', Principal: '*', Action: 's3:GetObject', Resource: `arn:aws:s3:::${bucket.name}/*` },
    ];
    await bucket.send('PUT', '?policy', JSON.stringify({ Version: '2012-10-17', Statement }), {
      'content-type': 'application/json',
    });
    assertExit(await run(from(address), NO_KEY), 0);
    assertTree(out, { 'a.bin': chunked('a') });
    assert.equal(chunksFetched(steam).length, 1);

    steam.addApp({ id: 20, depots: [{ id: 21, files: { b: 'b' } }] });
    const lacking = await run(['download', 20, '--from', address, '-o', tempFolder()], NO_KEY);
    assertExit(lacking, 0, /Asking Steam.*lacks/);

    const copy = await run(['mirror', '--from', address, '--all-builds', '-o', tempFolder()], NO_KEY);
    assertExit(copy, 0);
    assert.equal(copy.json.targets[0].build, 1000);
  });
});
