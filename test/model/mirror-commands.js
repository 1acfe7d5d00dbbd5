// What Steam and the user can do to a mirror, and what each step must answer.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { assertExit } from '../support/setup.js';
import { DEPOTS, ITEMS, systemsOf } from './mirror-world.js';

const pick = (list, index) => list[index % list.length];
const wasKilled = ({ signal }) => signal === 'SIGKILL';
const isFollowing = (world) => world.followed.size > 0;

/** A fast-check command for each value of `fields`. */
function command(name, fields, act, isPossible = () => true) {
  return fc.record(fields, { noNullPrototype: true }).map((given) => ({
    check: (world) => isPossible(world, given),
    async run(world) {
      world.step++;
      await act(world, given);
      world.assertSound();
    },
    toString: () => `${name} ${JSON.stringify(given)}`,
  }));
}

const branch = fc.constantFrom('public', 'public', 'beta');
const index = fc.nat(20);
const someDepots = fc.subarray(DEPOTS, { minLength: 1 });
const killAt = fc.oneof({ weight: 4, arbitrary: fc.constant(undefined) }, fc.integer({ min: 1, max: 60 }));

const publish = command('publish', { branch, changed: someDepots }, (world, { branch, changed }) =>
  world.publish(branch, changed),
);

const moveBack = command('move back', { index }, (world, { index }) => world.point(pick(world.builds, index)));

const deleteBeta = command(
  'delete beta',
  {},
  (world) => {
    world.app.branches.delete('beta');
    world.heads.delete('beta');
    world.point(world.heads.get('public'));
  },
  (world) => world.heads.has('beta'),
);

const changePassword = command(
  'change password',
  { isTold: fc.boolean() },
  (world, { isTold }) => {
    world.password = `password ${world.step}`;
    if (isTold) world.knownPassword = world.password;
    world.point(world.heads.get('beta'));
  },
  (world) => world.heads.has('beta'),
);

const mirrorWhole = command(
  'mirror',
  { branch, os: fc.constantFrom('all', 'linux', 'windows'), killAt },
  async (world, { branch, os, killAt }) => {
    const result = await world.mirror([10, '--branch', branch, '--os', os], killAt);
    if (!world.isOpen(branch)) return assertExit(result, 4);
    if (!wasKilled(result)) assertExit(result, 0);
    world.saw(branch, systemsOf(os), { killed: wasKilled(result) });
  },
);

const mirrorDepots = command('mirror depots', { depots: someDepots, killAt }, async (world, { depots, killAt }) => {
  const result = await world.mirror([10, ...depots.flatMap((id) => ['--depot', id])], killAt);
  if (!wasKilled(result)) assertExit(result, 0);
  world.perhapsFollowed.add('public');
});

const mirrorNamed = command(
  'mirror manifest',
  { depot: fc.constantFrom(...DEPOTS), index, killAt },
  async (world, { depot, index, killAt }) => {
    const { manifest, files } = pick(
      world.builds.filter((build) => build.branch === 'public'),
      index,
    ).depots[depot];
    const result = await world.mirror([10, '--depot', `${depot}:${manifest.id}`], killAt);
    if (wasKilled(result)) return;
    assertExit(result, 0);
    world.named.set(String(manifest.id), { depot, files });
  },
);

const updateItem = command('update item', { item: fc.constantFrom(...ITEMS) }, (world, { item }) =>
  world.updateItem(item),
);

const mirrorItems = command(
  'mirror items',
  { items: fc.subarray(ITEMS, { minLength: 1 }), withGame: fc.boolean(), killAt },
  async (world, { items, withGame, killAt }) => {
    const result = await world.mirror([...(withGame ? [10, '--os', 'linux'] : []), '--workshop', items.join()], killAt);
    if (withGame) world.saw('public', ['linux'], { killed: wasKilled(result) });
    if (wasKilled(result)) return;
    assertExit(result, 0);
    world.sawItems(items);
    if (!withGame) for (const item of items) world.followedItems.add(item);
  },
);

const lock = command('lock', {}, async (world) => {
  assertExit(await world.run(['lock', 10, '--os', 'linux']), 0);
  world.pin = { build: world.heads.get('public'), isMirrored: false };
});

const mirrorPin = command(
  'mirror pin',
  {},
  async (world) => {
    assertExit(await world.mirror([10, '--locked', '--os', 'linux']), 0);
    world.pin.isMirrored = true;
    if (world.pin.build === world.heads.get('public')) world.saw('public', ['linux'], { killed: false });
    else world.followed.set('public', new Set([...(world.followed.get('public') ?? []), 'linux']));
  },
  (world) => world.pin !== undefined,
);

/** As the manual's script for cron: a dead branch is a warning, and the others are brought up to date. */
export async function followAll(world, { killAt }) {
  const before = await world.run(['check', '-o', world.root]);
  assert.ok([0, 100].includes(before.code), before.stderr);
  const result = await world.mirror([], killAt);
  const killed = wasKilled(result);
  for (const branch of world.perhapsFollowed) if (world.isOpen(branch)) world.saw(branch, [], { killed: true });
  for (const [branch, systems] of world.followed) if (world.isOpen(branch)) world.saw(branch, systems, { killed });
  if (killed) return;
  const isAnyDead = [...world.followed.keys()].some((branch) => !world.isOpen(branch));
  assertExit(result, 0, ...(isAnyDead ? [/mirror forget/] : []));
  world.sawItems(world.followedItems);
  for (const { branch } of result.json.targets.filter(({ app }) => app === 10))
    assert.ok(world.followed.has(branch) || world.perhapsFollowed.has(branch), `${branch} is not followed`);
  assertExit(await world.run(['check', '-o', world.root]), 0);
}

const follow = command('mirror all', { killAt }, followAll, isFollowing);

const prune = command(
  'prune',
  { keepLast: fc.constantFrom(1, 1, 2), named: fc.constantFrom(false, false, true), killAt },
  async (world, { keepLast, named, killAt }) => {
    const args = ['mirror', 'prune', world.root, '--keep-last', keepLast, ...(named ? ['--named'] : [])];
    const result = await world.run(args, killAt);
    if (named) world.named.clear();
    if (wasKilled(result)) return;
    assertExit(result, 0);
    const { builds } = (await world.run(['mirror', 'list', world.root, '--json'])).json;
    const shown = builds.flatMap((build) => build.named ?? []).map(({ manifest }) => manifest);
    if (named) assert.deepEqual(shown, []);
    for (const manifest of world.named.keys()) assert.ok(shown.includes(manifest), `${manifest} is not shown`);
  },
  (world) => world.exists,
);

const forget = command(
  'forget',
  { branch: fc.constantFrom('beta', 'public', undefined), killAt },
  async (world, { branch, killAt }) => {
    const result = await world.run(
      ['mirror', 'forget', world.root, 10, ...(branch ? ['--branch', branch] : [])],
      killAt,
    );
    const meant = branch ? [branch] : ['public', 'beta'];
    const wasFollowed = meant.filter((one) => world.followed.delete(one));
    if (wasKilled(result)) {
      for (const one of wasFollowed) world.perhapsFollowed.add(one);
      return;
    }
    const wasUnsure = meant.filter((one) => world.perhapsFollowed.delete(one)).length > 0;
    if (wasFollowed.length > 0) assertExit(result, 0);
    else assertExit(result, wasUnsure && result.code === 0 ? 0 : 4);
  },
  (world) => world.exists,
);

const install = command(
  'install',
  { index },
  (world, { index }) => world.installLatest(pick([...world.mirroredAt.keys()], index)),
  (world) => world.mirroredAt.size > 0,
);

const often = (count, arbitrary) => Array(count).fill(arbitrary);

export const COMMANDS = [
  ...often(4, publish),
  ...often(4, mirrorWhole),
  ...often(3, prune),
  ...often(2, mirrorNamed),
  ...often(2, follow),
  ...often(2, updateItem),
  ...often(2, mirrorItems),
  ...[moveBack, deleteBeta, changePassword, mirrorDepots, lock, mirrorPin, forget, install],
];
