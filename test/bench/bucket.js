// Mirroring from Steam into a bucket, beside rclone copying the finished mirror there from a folder.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { needsRclone } from '../support/buckets.js';
import { ceph } from '../support/ceph.js';
import { tempFolder } from '../support/folders.js';
import { measure, STEAMDL, typical } from './measure.js';

/** Gives what `fill` gives. The bucket is emptied afterwards, as Ceph holds it in memory. */
async function intoFreshBucket(fill) {
  const bucket = await ceph.freshBucket();
  const result = await fill(bucket);
  const { stdout } = await measure(STEAMDL, ['mirror', 'verify', bucket.address, '--json'], { env: bucket.env });
  assert.equal(JSON.parse(stdout).ok, true);
  await bucket.rclone('delete', bucket.remote);
  return result;
}

export async function mirrorToBucket(app, user, runs, show) {
  const skip = ceph.skip || needsRclone.skip;
  if (skip) return console.log(`  Skipped: ${skip}.`);
  const folder = join(tempFolder(), 'mirror');
  await measure(STEAMDL, ['mirror', app, '-o', folder], user);
  const copy = async ({ rclone, remote }) => {
    const start = performance.now();
    await rclone('copy', folder, remote);
    return { wall: (performance.now() - start) / 1000 };
  };
  const mirror = ({ address, env }) => measure(STEAMDL, ['mirror', app, '-o', address], { ...user, env });
  const theirs = await typical(runs, () => intoFreshBucket(copy));
  const ours = await typical(runs, () => intoFreshBucket(mirror));
  show('steamdl', ours, `${(ours.wall / theirs.wall).toFixed(2)} times rclone's ${theirs.wall.toFixed(2)} s`);
}
