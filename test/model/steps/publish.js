// Steam publishes a build, or points the branch at an earlier one.
import fc from 'fast-check';
import { change } from '../builds.js';
import { index, pick, step } from '../step.js';
import { targetName } from '../targets.js';

export const changes = fc.array(change, { minLength: 1, maxLength: 5, size: 'max' });

export function publish(walk, { name, changes }) {
  const target = walk.targets[name];
  const earlier = target.head.entries;
  target.publish({ ...target.head.layout, ...Object.fromEntries(changes.map((one) => [one.name, one])) });
  const { id, entries } = target.head;
  const describe = ({ path, content, depot }) => `${path} = "${content}" in depot ${depot + 1}`;
  const added = entries.map(describe).filter((line) => !earlier.map(describe).includes(line));
  const dropped = earlier.filter(({ path }) => !entries.some((entry) => entry.path === path));
  walk.say(`Steam publishes ${name} build ${id}: ${[...added, ...dropped.map(({ path }) => `no ${path}`)].join('; ')}`);
}

function moveBack(walk, { name, index }) {
  const target = walk.targets[name];
  target.offer(pick(target.builds, index));
  walk.say(`Steam offers ${name} build ${target.head.id} again`);
}

export default [step(2, { name: targetName, changes }, publish), step(1, { name: targetName, index }, moveBack)];
