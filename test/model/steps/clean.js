import { isBackup } from '../disk.js';
import { isInstalled, unchanged } from '../states.js';
import { flags, killAt, sometimes, step } from '../step.js';
import { targetName } from '../targets.js';

function clean(walk, { name, backups, rollback, killAt }) {
  const folder = walk.targets[name].root;
  if (!walk.targetsIn(folder).some(({ states }) => states.every(isInstalled))) return;
  if (backups) walk.userData.waive(walk.disk, isBackup);
  const outcomesOf = (_, state) => unchanged(rollback ? { ...state, previous: undefined } : state);
  return walk.write(['clean', folder, ...flags({ backups, rollback })], { folder, outcomesOf, killAt });
}

export default [step(3, { name: targetName, backups: sometimes(2), rollback: sometimes(4), killAt }, clean)];
