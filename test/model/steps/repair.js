import { isInstalled, repaired } from '../states.js';
import { SWITCHING, step, switchFiles } from '../step.js';
import { targetName } from '../targets.js';

function repair(walk, { name, ...options }) {
  const folder = walk.targets[name].root;
  if (!walk.targetsIn(folder).some(({ states }) => states.every(isInstalled))) return;
  const outcomesOf = (_, state) => (isInstalled(state) ? repaired(state) : undefined);
  return switchFiles(walk, ['verify', folder, '--repair'], options, { folder, outcomesOf });
}

export default [step(2, { name: targetName, ...SWITCHING }, repair)];
