import fc from 'fast-check';
import { rolledBack } from '../states.js';
import { SWITCHING, step, switchFiles } from '../step.js';

function rollback(walk, { name, ...options }) {
  const target = walk.targets[name];
  const outcomesOf = (one, state) => (one === target ? rolledBack(state) : undefined);
  return switchFiles(walk, ['rollback', target.root, '--app', target.app], options, {
    folder: target.root,
    outcomesOf,
  });
}

export default [step(4, { name: fc.constantFrom('game', 'game', 'game', 'game', 'tool'), ...SWITCHING }, rollback)];
