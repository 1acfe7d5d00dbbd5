import assert from 'node:assert/strict';
import { posix, win32 } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { ancestorsOf, parentOf, safePath } from '#dist/install/paths.js';
import { changesFiles, planInstall } from '#dist/install/plan/changes.js';
import { recordOf } from '#dist/install/plan/facts.js';
import { layOut } from '#dist/install/plan/layout.js';

const RUNS = { seed: 1, numRuns: 3000 };
const somePath = fc
  .array(fc.constantFrom('a', 'b', 'c'), { minLength: 1, maxLength: 3 })
  .map((names) => names.join('/'));
const someEntries = fc.array(fc.tuple(somePath, fc.constantFrom('one', 'two', 'link', 'folder')), { maxLength: 6 });
const under = (path, folder) => path.startsWith(`${folder}/`);

function layoutOf(pairs) {
  const apart = pairs.filter(([path]) => !pairs.some(([other]) => under(path, other)));
  const entries = apart.map(([path, kind]) => ({
    ...{ path, size: 3, sha1: kind, chunks: [] },
    flags: kind === 'folder' ? 64 : 0,
    linkTarget: kind === 'link' ? 'target' : '',
  }));
  return layOut([{ origin: 'depot', entries }]);
}

const found = ({ type, sha1, linkTarget }) => ({
  ...{ type, sha1, linkTarget, size: 3, stamp: sha1 },
  executable: false,
  isOwned: true,
  enterable: type === 'directory',
});

/** The old build as installed, with the user's files written over it wherever they fit. */
function factsOf(old, next, edits, repair) {
  const installed = [...layoutOf(old).values()];
  const disk = new Map(installed.map((file) => [file.path, found(file)]));
  for (const path of edits) {
    const parents = [...ancestorsOf(path)];
    if (disk.get(path)?.enterable || parents.some((parent) => disk.get(parent)?.enterable === false)) continue;
    for (const parent of parents) disk.set(parent, found({ type: 'directory' }));
    disk.set(path, found({ type: 'file', sha1: 'mine' }));
  }
  const recorded = new Map(installed.map((file) => [file.path, recordOf(file, 'auto', { stamp: file.sha1 })]));
  const never = () => false;
  const fixed = {
    shared: new Map(),
    isAdopting: false,
    exec: 'auto',
    hasModes: () => true,
    aliases: () => [],
    keeps: never,
    spares: never,
  };
  return { ...fixed, layout: layoutOf(next), recorded, disk, repairs: () => repair };
}

/** Carries a plan out on a model of the disk, which refuses what a real one would. */
function carryOut(plan, before) {
  const disk = new Map(before);
  const remove = ({ path, save }) => {
    const inside = [...disk.keys()].filter((other) => under(other, path));
    if (inside.length > 0 && !save) return;
    assert.ok(save || disk.get(path).sha1 !== 'mine', `${path} is the user's, and is not saved`);
    for (const gone of [path, ...inside]) disk.delete(gone);
  };
  const make = (path, what) => {
    assert.ok(!disk.has(path) && (parentOf(path) === '' || disk.get(parentOf(path)).enterable), path);
    disk.set(path, found(what));
  };
  plan.removals.forEach(remove);
  for (const path of plan.folders) make(path, { type: 'directory' });
  for (const { wanted, replaces } of plan.puts) {
    if (replaces) remove(replaces);
    make(wanted.path, wanted);
  }
  return disk;
}

test("any plan can be carried out, reaches the build, spares the user's files and leaves nothing to do", () => {
  const holds = (old, next, edits, repair) => {
    const facts = factsOf(old, next, edits, repair);
    const { layout, recorded } = facts;
    const plan = planInstall(Object.freeze(facts));
    const disk = carryOut(plan, facts.disk);
    for (const [path, wanted] of layout) {
      const { type, sha1 } = disk.get(path);
      if (plan.modified.includes(path)) assert.deepEqual([sha1, repair], ['mine', false]);
      else assert.deepEqual([type, sha1 ?? ''], [wanted.type, wanted.sha1]);
    }
    for (const [path, { type, sha1 }] of disk) assert.ok(layout.has(path) || sha1 === 'mine' || type === 'directory');
    for (const { path } of plan.removals) assert.ok(recorded.has(path) || layout.has(path));
    const files = [...plan.kept, ...plan.puts.map(({ wanted }) => recordOf(wanted, 'auto', { stamp: wanted.sha1 }))];
    assert.deepEqual(files.map(({ path }) => path).sort(), [...layout.keys()].sort());
    const again = planInstall({ ...facts, disk, recorded: new Map(files.map((file) => [file.path, file])) });
    assert.equal(changesFiles(again), false);
  };
  fc.assert(fc.property(someEntries, someEntries, fc.array(somePath, { maxLength: 4 }), fc.boolean(), holds), RUNS);
});

test('a path is either refused, or stays inside the folder and outside the record', () => {
  const pieces = [
    '/',
    '\\',
    '.',
    '..',
    'a',
    'C:',
    ' ',
    '\0',
    '.steamdl',
    '.SteamDL',
    'steamd~1',
    'nul',
    'é'.repeat(99),
  ];
  const paths = fc.array(fc.constantFrom(...pieces), { maxLength: 7 }).map((parts) => parts.join(''));
  const holds = (path, platform) => {
    const [{ resolve, sep }, root] = platform === 'linux' ? [posix, '/out'] : [win32, 'D:\\out'];
    let safe;
    try {
      safe = safePath(path, platform);
    } catch (error) {
      return assert.equal(error.code, 'content');
    }
    assert.equal(resolve(root, safe), [root, ...safe.split('/').filter(Boolean)].join(sep));
    assert.doesNotMatch(safe, /^\.steamdl[. ]*(\/|$)|[\\\0]/i);
    assert.equal(safePath(safe, platform), safe);
  };
  const systems = fc.constantFrom('linux', 'win32');
  fc.assert(fc.property(paths, systems, holds), { ...RUNS, numRuns: 30_000 });
});
