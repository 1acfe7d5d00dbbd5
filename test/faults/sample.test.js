import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';
import { describeFailure, Harness, sample } from './harness.js';
import { KINDS } from './kinds.cjs';

const POINTS_OF_EACH_KIND = { update: 2, rollback: 1, mirror: 1, prune: 1 };

let harness;
before(async () => {
  harness = await Harness.start();
});
after(() => harness.close());

for (const [name, count] of Object.entries(POINTS_OF_EACH_KIND)) {
  test(`${name}: a fault of any kind leaves a whole build, and all that is the user's`, async () => {
    // Only a process of its own has threads, and an update gives them the most to do.
    harness.reuseProcess = name !== 'update';
    const points = await harness.pointsOf(name);
    const ofKind = (kind) => points.filter((point) => point.includes(`:${kind}:`));
    let refused = 0;
    for (const point of Object.keys(KINDS).flatMap((kind) => sample(ofKind(kind), count, 1))) {
      const outcome = await harness.strike(point);
      if (outcome.problem) assert.fail(describeFailure(point, outcome));
      if (outcome.result.code !== 0) refused++;
    }
    assert.ok(refused > 0, 'No fault had any effect.');
  });
}

/** Gives the result of an update whose first such operation is struck, once it has been judged sound. */
async function strikeFirst(kind, operation, tries = 5) {
  const point = (await harness.pointsOf('update', operation)).find((point) => point.includes(`:${kind}:`));
  const outcome = await harness.strike(point);
  if (outcome.problem) assert.fail(describeFailure(point, outcome));
  // The order in which chunks arrive decides how often a file is opened, so the count can shift between two runs.
  if (!operation.test(outcome.struck) && tries > 1) return strikeFirst(kind, operation, tries - 1);
  assert.match(outcome.struck, operation);
  return outcome.result;
}

test('a chunk of the way back that is held for a moment is kept all the same', async () => {
  const result = await strikeFirst('EPERM', /^writeFile \.steamdl.rollback/);
  assert.equal(result.code, 0);
  assert.doesNotMatch(result.stderr, /No rollback data/);
});

test('edits that a full disk keeps out of the backups are pointed to, and saved by the next run', async () => {
  const result = await strikeFirst('full', /^mkdir \.steamdl.backup/);
  assert.equal(result.code, 0);
  assert.match(result.stderr, /Do not delete them: your own versions may be among them/);
});
