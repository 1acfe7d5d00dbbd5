// Whether the disk shows an outcome. Each check gives a list of problems.
// A `scene` is one target's view of a run: the tree `before` and `after`, the states of its `neighbours` in the folder,
// whose `--keep` patterns count too, the paths that those `others` hold, and what `verify` then reported.
import { isLarge, isShippedBy } from './builds.js';
import { FOLDER, isFile, isFolder, isUnder, isUsersLink, linkTo, overlap } from './disk.js';
import { differing, isProtected, matchesKeep } from './states.js';
import { isUsersFile } from './user-data.js';

const shows = (found, wanted) => (wanted === FOLDER ? isFolder(found) : found === wanted);
const quoted = (content) => (content === undefined ? 'missing' : `"${content}"`);

function mayDiffer({ target, after, others, neighbours }, { from, state, repairs, restoresEdits }, path) {
  const found = after.get(path);
  if (found === undefined || found === FOLDER) return false;
  if (isUsersLink(found) || [state, ...neighbours].some((one) => isProtected(one, path))) return true;
  if (!isUsersFile(found)) return others.includes(path) && !isShippedBy(target.name, found);
  return restoresEdits || (!repairs && from.files.get(path)?.content === state.files.get(path).content);
}

function wrongFiles(scene, outcome) {
  return outcome.selected.flatMap((path) => {
    const [found, wanted] = [scene.after.get(path), outcome.state.files.get(path).content];
    if (shows(found, wanted) || mayDiffer(scene, outcome, path)) return [];
    return `${path} is ${quoted(found)}, and the build has "${wanted}".`;
  });
}

function leftovers({ target, after, others, neighbours }, { state }) {
  return [...after]
    .filter(([path, found]) => isShippedBy(target.name, found) && !state.files.has(path))
    .filter(([path]) => ![state, ...neighbours].some((one) => isProtected(one, path)) && !others.includes(path))
    .map(([path]) => `${path} is left over from another build.`);
}

/** Whether the run had any business with what was at a path. */
export function mayTouch({ from, state, selected, repairs, restoresEdits }, path, found) {
  const [held, wanted] = [from.files.get(path)?.content, state.files.get(path)?.content];
  if (isFile(found) && matchesKeep(state, path)) return false;
  if (wanted !== undefined && isFile(found) && isFile(wanted)) {
    if (isProtected(state, path)) return false;
    if (isUsersFile(found) && held === wanted && !repairs && !restoresEdits) return false;
  }
  const isInTheWay = (other) =>
    overlap(path, other) && !(isUnder(path, other) && state.files.get(other).content === FOLDER);
  return (held !== undefined && wanted === undefined) || selected.some(isInTheWay);
}

function verifyDisagrees({ target, after, others, verified }, { state }) {
  const listed = [...verified.missing, ...verified.damaged, ...verified.kept];
  return [...state.files].flatMap(([path, { content }]) => {
    const found = after.get(path);
    // At a path that two apps share, what either has is right.
    if (others.some((other) => overlap(path, other)) || isUsersLink(found) || (target.halfPatched && isLarge(path)))
      return [];
    // An earlier build's link that is kept stays on record.
    if (matchesKeep(state, path) && found?.startsWith(linkTo(''))) return [];
    if (shows(found, content) !== listed.includes(path)) return [];
    return `verify ${listed.includes(path) ? 'lists' : 'passes'} ${path}, which is ${quoted(found)}, and the build has "${content}".`;
  });
}

/** A rollback brings back the user's files that the update had replaced, if they are still among the backups. */
function notRestored({ before, after, backups, others, neighbours }, { from, state, restores = [] }) {
  const isFree = (path) =>
    ![state, ...neighbours].some((one) => isProtected(one, path)) &&
    !others.some((other) => overlap(path, other)) &&
    before.get(path) === from.files.get(path)?.content &&
    ![...after].some(([other, found]) => isUnder(path, other) && !isFolder(found)) &&
    (!state.lowercase || path === path.toLowerCase());
  return restores
    .filter(([path, content]) => backups.includes(content) && isFree(path) && after.get(path) !== content)
    .map(([path, content]) => `${path} is ${quoted(after.get(path))}, and the user's "${content}" has not come back.`);
}

/** The state that an outcome leaves, with what only the disk can tell. */
export function stateAfter({ before, after }, { from, state }) {
  if (state.kept[0] !== from) return state;
  const isReplaced = ([path, found]) => isUsersFile(found) && state.files.has(path) && after.get(path) !== found;
  return { ...state, displaced: [...before].filter(isReplaced) };
}

/** Where the user's links or another app's files stood at all that the build changed, the update need be no step. */
export function withoutStep({ before, after }, outcome) {
  const { from, state, restoresEdits } = outcome;
  if (state.kept[0] !== from || restoresEdits) return [];
  if (differing(from.files, state.files).some((path) => before.get(path) !== after.get(path))) return [];
  const history = { kept: from.kept.slice(0, state.keepBuilds), displaced: from.displaced };
  return [{ ...outcome, isPassing: false, state: { ...state, ...history } }];
}

export function problemsOf(scene, outcome) {
  return [wrongFiles, leftovers, notRestored, verifyDisagrees].flatMap((check) => check(scene, outcome));
}

/** Whether the manual lets a run stop with exit 7: a link, a kept file or another app's file is in the build's way. */
export function isBlocked({ before, after, others, neighbours }, { state, selected }) {
  const isObstacle = ([path, found]) =>
    selected.some((other) => {
      if (!overlap(path, other)) return false;
      const wanted = isUnder(other, path) ? FOLDER : state.files.get(other).content;
      const fits = isUnder(path, other) ? wanted === FOLDER : isFolder(found) === (wanted === FOLDER);
      if (isUsersLink(found)) return !fits || found.endsWith('nothing');
      return (
        !fits &&
        ([state, ...neighbours].some((one) => matchesKeep(one, path)) || others.some((held) => overlap(held, path)))
      );
    });
  return [...before, ...after].some(isObstacle);
}
