import fc from 'fast-check';
import { isInstalled, rolledBack } from '../states.js';
import { SWITCHING, step, switchFiles } from '../step.js';

function rollback(walk, { name, ...options }) {
  const target = walk.targets[name];
  if (!target.states.some(isInstalled)) return;
  const outcomesOf = (one, state) => (one === target ? rolledBack(state) : undefined);
  return switchFiles(walk, ['rollback', target.root, '--app', target.app], options, {
    folder: target.root,
    outcomesOf,
  });
}

export default [step(5, { name: fc.constantFrom('game', 'game', 'game', 'game', 'tool'), ...SWITCHING }, rollback)];
