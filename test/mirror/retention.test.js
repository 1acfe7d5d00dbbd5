import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BuildList, changeFor } from '#dist/mirror/index/entries.js';
import { candidates, isWholeFor } from '#dist/mirror/index/latest.js';
import { buildsToKeep } from '#dist/mirror/prune/retention.js';
import { seeded } from '../install/harness.js';

const DEPOTS = {
  1: {},
  2: { os: ['linux'] },
  3: { os: ['windows'], arch: ['64'] },
  4: { os: ['windows'], arch: ['32'] },
  5: { languages: ['german'] },
  6: { dlc: 99 },
  7: { mod: 'czero' },
  8: { os: ['windows'], arch: ['64'] },
};
const OFFERED = [1, 2, 3, 4, 5, 6, 7];
const LINUX = [1, 2, 6];

/** Build `id` with the depots `stored`, seen at a time that follows its id. */
function entry(id, stored, { offered = OFFERED, ...rest } = {}) {
  const manifest = String(id);
  const plain = { manifest, branch: 'public', apps: [10], owned: true, os: [], arch: [], languages: [], traits: [] };
  const depots = offered.map((depot) => ({ ...plain, id: depot, ...DEPOTS[depot] }));
  return {
    key: manifest,
    mirrored: '2026-01-01T00:00:00.000Z',
    seen: { whole: id },
    catalog: { app: 10, os: [], branch: 'public', build: id, depots, unownedDlc: [] },
    depots: stored.map((depot) => ({ id: depot, manifest })),
    ...rest,
  };
}

const kept = (builds, count = 1, pins = []) =>
  [...buildsToKeep(builds, count, pins)].map(({ catalog }) => catalog.build).sort();
const latest = (builds, selection = { os: 'linux' }) =>
  candidates(builds, { selection }).find((build) => isWholeFor(build, selection))?.catalog.build;

test('an architecture, a language, a DLC and a mod each keep their last build', () => {
  for (const [before, after] of [
    [
      [1, 4, 6],
      [1, 3, 6],
    ],
    [[...LINUX, 5], LINUX],
    [LINUX, [1, 2]],
    [[...LINUX, 7], LINUX],
  ]) {
    assert.deepEqual(kept([entry(1, before), entry(2, before), entry(3, after), entry(4, after)]), [2, 4]);
  }
});

test('a system whose depot was replaced or dropped keeps its build, and a dropped mod does not', () => {
  const old = entry(1, [...LINUX, 3]);
  assert.deepEqual(kept([old, entry(2, LINUX, { offered: [...LINUX, 8] })]), [1, 2]);
  assert.deepEqual(kept([old, entry(2, LINUX, { offered: LINUX })]), [1, 2]);
  assert.deepEqual(kept([old, entry(2, [...LINUX, 8], { offered: [...LINUX, 8] })]), [2]);
  assert.deepEqual(kept([entry(1, [...LINUX, 7]), entry(2, LINUX, { offered: LINUX })]), [2]);
});

test('in an index with no branch observations, neither a part nor an old pin displaces the last whole build', () => {
  let time = 0;
  const old = (id, stored) => entry(id, stored, { seen: { whole: ++time }, presumed: true });
  const partLast = [old(1, LINUX), old(2, LINUX), old(3, [1])];
  assert.deepEqual([latest(partLast), kept(partLast)], [2, [2, 3]]);
  assert.deepEqual(kept([old(2, LINUX), old(3, LINUX), old(1, LINUX)]), [1, 3]);
});

test('a pinned manifest keeps the build that it was stored with', () => {
  const pin = { ...entry(1, []).catalog, build: 3 };
  assert.deepEqual(kept([entry(1, LINUX), entry(2, LINUX), entry(3, LINUX)], 1, [pin]), [1, 3]);
});

test('a run that asked Steam earlier and wrote later does not move the latest, nor does a wrong clock hold it', () => {
  const arrive = (builds, id, time, by = 'this-run') => {
    const build = changeFor(builds, { ...entry(id, LINUX), observation: { time, narrow: false, by } }, 100);
    return new BuildList().apply({ builds: [...builds, build], depots: [] }).builds();
  };
  assert.equal(latest(arrive(arrive([], 2, 60), 1, 50)), 2);
  assert.equal(latest(arrive([entry(1, LINUX, { seen: { whole: 9000 } })], 2, 50)), 2);
  assert.equal(latest(arrive([entry(2, LINUX)], 1, 50, 'unsure-mirror')), 2);
  assert.equal(latest(arrive([entry(2, LINUX)], 1, 9000, 'mirror')), 2);
});

test('a prune never changes the latest whole build of a selection, and a second one removes nothing', () => {
  const { below } = seeded('retention');
  const asked = [
    [{ os: 'linux' }, LINUX],
    [{ os: 'linux', language: 'german' }, [...LINUX, 5]],
    [{ os: 'windows', arch: '32' }, [1, 4, 6]],
    [{ os: 'windows', arch: '64', dlc: false }, [1, 3]],
  ];
  for (let round = 0; round < 100; round++) {
    const seen = () => [{ whole: 1 + below(1000) }, { part: 1 + below(1000) }, {}][below(3)];
    const stored = () => OFFERED.filter(() => below(4) > 0);
    const builds = Array.from({ length: 7 }, (_, id) => entry(id + 1, stored(), { seen: seen() }));
    const after = builds.filter(Set.prototype.has, buildsToKeep(builds, 1, []));
    for (const [selection, needs] of asked) {
      if (!builds.some(({ depots }) => needs.every((need) => depots.some(({ id }) => id === need)))) continue;
      assert.equal(latest(after, selection), latest(builds, selection), `round ${round}`);
    }
    assert.equal(kept(after).length, after.length, `round ${round}`);
  }
});
