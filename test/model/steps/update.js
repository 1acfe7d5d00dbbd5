// An install or update of one target with any flags, and a plain update of all that a folder holds.
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { writeFiles } from '../../faults/disk.js';
import { isInstalled, unchanged, updated } from '../states.js';
import { flags, SWITCHING, sometimes, step, switchFiles } from '../step.js';
import { MODS, SERVER, targetName } from '../targets.js';
import { unlessHeld } from './hold.js';
import { changes, publish } from './publish.js';

const SEED = 'seed';
const pattern = fc.constantFrom('*.cfg', '*.pak', 'maps');
const filter = fc.oneof(
  fc.record({ include: pattern }),
  fc.record({ exclude: pattern }),
  fc.record({ depot: fc.nat(1) }),
  fc.record({ skipDepot: fc.nat(1) }),
  fc.record({ exclude: pattern, skipDepot: fc.nat(1) }),
);

const OPTIONS = {
  ...SWITCHING,
  filter: sometimes(3, filter),
  keep: sometimes(10, pattern),
  lowercase: sometimes(12),
  seed: sometimes(8),
  takeRejected: sometimes(4),
  narrow: sometimes(4),
  keepBuilds: sometimes(12, fc.nat(2)),
};

/** The newest build's files, of which every second one is spoilt. */
function fillSeed(walk, { head }) {
  const files = head.entries.filter(({ declared }) => declared.content);
  const spoilt = ({ declared }, at) => (at % 2 ? Buffer.from(declared.content).fill('?', 0, 4) : declared.content);
  const folder = join(walk.root, SEED);
  walk.user('fills a seed folder', () => {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder);
    writeFiles(folder, Object.fromEntries(files.map((entry, at) => [entry.path, spoilt(entry, at)])));
  });
}

/** An item has no depots, and the manual does not say what a second filter makes of a narrow install. */
function usableFilter({ app, states }, filter) {
  if (!filter || states.some((state) => state.filter)) return undefined;
  return app || (filter.depot ?? filter.skipDepot) === undefined ? filter : undefined;
}

function update(walk, { name, keep, lowercase, seed, ...options }) {
  const target = walk.targets[name];
  const filter = usableFilter(target, options.filter);
  const { takeRejected, narrow, keepBuilds } = target.app ? options : {};
  if (seed) fillSeed(walk, target);
  const depots = { depot: target.depots?.[filter?.depot], skipDepot: target.depots?.[filter?.skipDepot] };
  const args = [
    ...target.command,
    ...flags({ ...filter, ...depots, keep, lowercase, takeRejected, narrow, keepBuilds, seed: seed && SEED }),
  ];
  const asked = { named: true, filter, narrow, keep, keepBuilds, lowercase, takeRejected };
  const outcomesOf = (one, state) =>
    one === target ? unlessHeld(walk, target, state, updated(state, target.head, asked)) : undefined;
  return switchFiles(walk, args, options, { folder: target.root, outcomesOf });
}

function publishAndUpdate(walk, values) {
  publish(walk, values);
  return update(walk, values);
}

/** With no app or item named, the folder says what it holds. One whose first install was killed may not know yet. */
export async function plainUpdate(walk, { name, ...options }) {
  const { app, root } = walk.targets[name];
  const targets = walk.targetsIn(root);
  if (!targets.some(({ states }) => states.every(isInstalled))) return;
  const outcomesOf = (target, state) => {
    if (!isInstalled(state)) return undefined;
    return [
      ...unlessHeld(walk, target, state, updated(state, target.head, {})),
      ...(target.states.every(isInstalled) ? [] : unchanged(state)),
    ];
  };
  const args = app ? ['update', '-o', SERVER] : ['workshop', '-o', MODS];
  await switchFiles(walk, args, options, { folder: root, outcomesOf });
}

export const firstInstall = step(
  1,
  { ...OPTIONS, name: fc.constant('game'), killAt: sometimes(3, SWITCHING.killAt) },
  update,
);

export default [
  step(2, { name: targetName, ...OPTIONS }, update),
  step(10, { name: targetName, changes, ...OPTIONS }, publishAndUpdate),
  step(2, { name: targetName }, plainUpdate),
  step(1, { name: targetName, ...SWITCHING }, plainUpdate),
];
