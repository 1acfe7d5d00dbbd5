import { isBackup } from '../disk.js';
import { isInstalled } from '../states.js';
import { flags, killAt, sometimes, step } from '../step.js';
import { targetName } from '../targets.js';

function clean(walk, { name, backups, rollback, killAt }) {
  const folder = walk.targets[name].root;
  if (!walk.targetsIn(folder).some(({ states }) => states.every(isInstalled))) return;
  if (backups) walk.userData.waive(walk.disk, isBackup);
  const outcomesOf = (_, state) => {
    const cleaned = (count) => ({
      state: { ...state, staged: undefined, kept: state.kept.slice(0, count) },
      selected: [],
    });
    const halfDone = rollback ? state.kept.map((_, at) => ({ ...cleaned(at + 1), isPassing: true })) : [];
    return [cleaned(rollback ? 0 : undefined), ...halfDone];
  };
  return walk.write(['clean', folder, ...flags({ backups, rollback })], { folder, outcomesOf, killAt });
}

export default [step(3, { name: targetName, backups: sometimes(2), rollback: sometimes(4), killAt }, clean)];
