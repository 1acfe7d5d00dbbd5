import fc from 'fast-check';
import { isInstalled, rolledBack } from '../states.js';
import { flags, index, pick, SWITCHING, sometimes, step, switchFiles } from '../step.js';

function rollback(walk, { name, to, ...options }) {
  const target = walk.targets[name];
  if (!target.states.some(isInstalled)) return;
  const build = to === undefined || target.halfPatched ? undefined : pick(target.builds.slice(-5), to).id;
  const outcomesOf = (one, state) => (one === target ? rolledBack(state, build) : undefined);
  const args = ['rollback', target.root, ...flags({ app: target.app, to: build })];
  return switchFiles(walk, args, options, { folder: target.root, outcomesOf });
}

export default [
  step(
    5,
    { name: fc.constantFrom('game', 'game', 'game', 'game', 'tool'), to: sometimes(2, index), ...SWITCHING },
    rollback,
  ),
];
