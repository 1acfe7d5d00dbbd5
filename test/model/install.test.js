import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startWalker } from './walker.js';

const WALKS = 14;
const SHRINK_SECONDS = 30;
const needsLinks = { skip: process.platform !== 'linux' && 'the walks need links, and names that differ by case' };

test('no mix of builds, edits, commands and kills loses a file or reports a false success', needsLinks, async (t) => {
  const walker = await startWalker();
  t.after(() => walker.close());
  for (let seed = 1; seed <= WALKS; seed++) {
    const failure = await walker.failureOf(seed, SHRINK_SECONDS);
    if (failure) assert.fail(failure);
  }
});
