// The hint for a refused file names flags, and those flags work.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { readTree, treeOf } from '../support/folders.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const LINKS = { 'thumbnail.png': { link: '/home/user/thumbnail.png' }, 'a/$(b) "c"': { link: '../../../x' } };
const NAMES = {
  'a parent folder': { '..\\x': 'x' },
  'a drive letter': { 'C:\\x': 'x' },
  'a long name': { ['n'.repeat(300)]: 'x' },
  'a file under a link': { up: { link: 'good' }, 'up/x': 'x' },
};

function hintedFlags(result) {
  assertExit(result, 6);
  const { hint } = result.json.targets?.[0]?.error ?? result.json.items?.[0]?.error ?? result.json.error;
  assert.doesNotMatch(hint, /doctor|\$/);
  return [...hint.matchAll(/--exclude "([^"]+)"/g)].flatMap(([, pattern]) => ['--exclude', pattern]);
}

async function setupMod(t, ofGame, ofMod) {
  const context = await setup(t);
  context.steam.addApp({ id: 10, workshopDepot: 15, depots: [{ id: 11, files: { good: 'game', ...ofGame } }] });
  const publish = (files) => context.steam.addWorkshopItem({ id: 701, app: 10, files: { good: 'mod', ...files } });
  publish(ofMod);
  return { ...context, publish };
}

describe('a refused file', { concurrency: 4 }, () => {
  test('of an item is left out by the flags in the hint', async (t) => {
    const { run, out } = await setupMod(t, {}, LINKS);
    const args = ['workshop', 701, '-o', out, '--json'];
    assertExit(await run([...args, ...hintedFlags(await run(args))]), 0);
    assert.deepEqual(readTree(join(out, '701')), treeOf({ good: 'mod' }));
  });

  for (const [kind, files] of Object.entries({ links: LINKS, ...NAMES })) {
    test(`of a game or its mod, too, and the folder remembers: ${kind}`, async (t) => {
      const { run, out } = await setupMod(t, files === LINKS ? {} : files, files);
      const args = ['install', 10, '-o', out, '--workshop', 701, '--json'];
      args.push(...hintedFlags(await run(args)));
      if (files !== LINKS) args.push(...hintedFlags(await run(args)));
      assertExit(await run(args), 0);
      assertExit(await run(['update', '-o', out]), 0);
      assertExit(await run(['verify', out]), 0);
      assert.deepEqual(readTree(out), treeOf({ good: 'game', 'mods/701/good': 'mod' }));
    });
  }

  test("that a mod's update brings is left out for one run, or for good with --narrow", async (t) => {
    const { run, out, publish } = await setupMod(t, {}, { kept: 'kept' });
    assertExit(await run(['install', 10, '-o', out, '--workshop', 701]), 0);
    publish({ good: 'newer', kept: 'kept', ...LINKS });
    const update = ['update', '-o', out, '--json'];
    const flags = hintedFlags(await run(update));
    const expected = treeOf({ good: 'game', 'mods/701/good': 'newer', 'mods/701/kept': 'kept' });
    assertExit(await run([...update, ...flags, '--exclude', 'kept']), 0);
    assert.deepEqual(readTree(out), expected);
    assertExit(await run([...update, ...flags, '--narrow']), 0);
    assertExit(await run(update), 0);
    assert.deepEqual(readTree(out), expected);
  });
});
