import assert from 'node:assert/strict';
import { existsSync, mkdirSync, rmSync, statfsSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit, shareProcesses } from '../support/setup.js';
import { holdChunks, setupInstall } from './harness.js';
import { mount, mounting, smallDisk } from './hosts.js';

shareProcesses();

const MiB = 2 ** 20;
const SIZE = 64 * MiB;
const reserving = { skip: mounting.skip || (!existsSync('/usr/bin/fallocate') && 'fallocate is not installed') };

/** One chunk, repeated. */
const huge = (fill) => ({ content: Buffer.alloc(SIZE, fill), chunkSize: MiB, container: 'zip' });

function usedMiB(disk) {
  const { blocks, bfree, bsize } = statfsSync(disk);
  return Math.floor(((blocks - bfree) * bsize) / MiB);
}

/** Kills a download when it asks for its first chunk. */
async function killEarly({ steam, spawn }, out) {
  const { reached, release } = holdChunks(steam);
  const { child, done } = spawn(['download', 10, '-o', out]);
  await reached;
  child.kill('SIGKILL');
  await done;
  release();
}

test('a large file has its room before its chunks, and no stopped run keeps it from the next', reserving, async (t) => {
  const context = await setupInstall(t, { files: { a: huge(1) } });
  const { steam, out, at, download, update, publish } = context;
  smallDisk(t, out, '80m');
  writeFileSync(at('ballast'), Buffer.alloc(20 * MiB));
  assertExit(await download(['--no-space-check']), 7, /disk is full: .*out/);
  assertExit(await context.run(['extract', 10, 'a', '-o', at('part'), '--no-space-check']), 7, /disk is full/);
  assert.deepEqual(steam.requested('chunk'), []);
  rmSync(at('ballast'));

  steam.faults.cdn = ({ kind }) => (kind === 'chunk' ? { status: 404 } : undefined);
  await assert.rejects(update());
  assert.equal(usedMiB(out), 0);

  await killEarly(context, out);
  assert.equal(usedMiB(out), 64);
  assert.equal((await update({ dryRun: true })).plan.diskSpace, 0);
  await update();
  assert.equal(statSync(at('a')).size, SIZE);

  rmSync(at('a'));
  await killEarly(context, out);
  publish({ a: huge(2) });
  await update({ spaceCheck: false });
  assert.deepEqual([usedMiB(out), statSync(at('a')).size], [64, SIZE]);
});

test('a link takes the place of a reserved file, and a disk that cannot reserve does without', reserving, async (t) => {
  const context = await setupInstall(t, { files: { a: huge(1) } });
  const { cwd, update } = context;
  const [one, two, plain] = ['disk/one', 'disk/two', 'plain'].map((name) => join(cwd, name));
  smallDisk(t, join(cwd, 'disk'), '140m');
  await killEarly(context, two);
  await update({ out: one });
  await update({ out: two, seed: [one], link: true });
  assert.deepEqual([statSync(join(two, 'a')).nlink, usedMiB(two)], [2, 64]);

  mkdirSync(plain);
  mount(t, plain, '-t', 'ramfs', 'ramfs');
  assert.deepEqual((await update({ out: plain })).messages, []);
  assert.equal(statSync(join(plain, 'a')).size, SIZE);
});
