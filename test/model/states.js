// The model: what a folder holds of one target, and what each command makes of that. Nothing here touches the disk.
// A command gives a list of outcomes, as the manual sometimes allows more than one. An outcome is the new `state`, and
// the paths that the run `selected`, which must then be right.
import { isUserConfig } from './builds.js';
import { FOLDER, isUnder, overlap } from './disk.js';

export const NOT_INSTALLED = {
  build: undefined,
  /** All that the build has, selected or not. */
  entries: [],
  /** Each path's `{ content, depot }`. */
  files: new Map(),
  filter: undefined,
  /** An install with no filter was asked for, and has not ended well. */
  askedWhole: false,
  keep: [],
  lowercase: false,
  /** The states that a rollback can return to, newest first. */
  kept: [],
  keepBuilds: 3,
  /** `[path, content]` of the user's files that were saved on the way from the newest. */
  displaced: [],
  /** The states that rollbacks have left, and the build that an update must pass over. */
  left: [],
  rejected: undefined,
  /** The state that `apply` brings. */
  staged: undefined,
};

export const isInstalled = (state) => state.build !== undefined;

/** The patterns of the walks are `*.extension` or a name. */
export function matches(pattern, path) {
  const lower = path.toLowerCase();
  return pattern.startsWith('*') ? lower.endsWith(pattern.slice(1)) : lower.split('/').includes(pattern);
}

export const matchesKeep = (state, path) => state.keep.some((pattern) => matches(pattern, path));
export const isProtected = (state, path) => matchesKeep(state, path) || isUserConfig(path);

function passes({ include, exclude, depot, skipDepot } = {}, entry) {
  if (include && !matches(include, entry.path)) return false;
  if (exclude && matches(exclude, entry.path)) return false;
  return (depot ?? entry.depot) === entry.depot && skipDepot !== entry.depot;
}

const spelled = (files, lowercase) =>
  new Map([...files].map(([path, file]) => [lowercase ? path.toLowerCase() : path, file]));

const holding = (state) => ({ state, selected: [...state.files.keys()] });

/** A filter over a fuller install deletes only what is in the way, and leaves what a later depot overlays. */
function partialUpdate(held, wanted, filter) {
  const isLeftOut = ({ depot }) => !passes({ depot: filter.depot, skipDepot: filter.skipDepot }, { depot });
  const isOverlaid = (path, { depot, content }) => {
    const file = held.get(path);
    return file && isLeftOut(file) && file.depot > depot && ![file.content, content].includes(FOLDER);
  };
  const taken = [...wanted].filter(([path, file]) => !isOverlaid(path, file));
  const isInTheWay = ([path, file]) =>
    taken.some(
      ([other, { content }]) => overlap(path, other) && (isUnder(path, other) ? content : file.content) !== FOLDER,
    );
  const spared = [...held].filter((entry) => !isInTheWay(entry));
  return { files: new Map([...spared, ...taken]), selected: taken.map(([path]) => path) };
}

export const differing = (a, b) =>
  [...a.keys(), ...b.keys()].filter((path) => a.get(path)?.content !== b.get(path)?.content);

/** History goes by content. Where only files that may stay as they are have changed, a step is allowed and not owed. */
function withHistory(state, next) {
  const trimmed = (kept, more) => ({ ...next, kept: kept.slice(0, next.keepBuilds), staged: undefined, ...more });
  if (!isInstalled(state) || next.build === state.build) return [trimmed(state.kept)];
  const changed = differing(spelled(state.files, next.lowercase), next.files);
  const same = trimmed(state.kept, { rejected: undefined });
  const stepped = trimmed([state, ...state.kept], { rejected: undefined, displaced: [] });
  return changed.length > 0 || next.lowercase !== state.lowercase
    ? [stepped, ...(changed.some(isOwed) ? [] : [same])]
    : [same];

  function isOwed(path) {
    return !isProtected(next, path) && ![state, next].some(({ files }) => files.get(path)?.content === FOLDER);
  }
}

const selectedOf = (entries, filter) =>
  new Map(entries.filter((entry) => passes(filter, entry)).map((entry) => [entry.path, entry]));

function takeBuild(state, settings, { id, entries }, filter, narrow) {
  const wanted = spelled(selectedOf(entries, filter), settings.lowercase);
  const isPartial = filter && !narrow && isInstalled(state) && !state.filter;
  const { files, selected } = isPartial
    ? partialUpdate(state.files, wanted, filter)
    : { files: wanted, selected: [...wanted.keys()] };
  const own = isPartial || state.askedWhole ? undefined : filter;
  const next = { ...state, ...settings, build: id, entries, files, filter: own, isPartial };
  return withHistory(state, next).map((one) => ({ state: one, selected, isEmpty: wanted.size === 0 }));
}

const filesOf = ({ entries }, filter) =>
  selectedOf(
    entries.filter(({ content }) => content !== FOLDER),
    filter,
  );
const haveSameFiles = (a, b, filter) => differing(filesOf(a, filter), filesOf(b, filter)).length === 0;

function mayBeRejected({ left, filter }, build, asked) {
  return left.some((one) => [filter, one.filter, asked].some((some) => haveSameFiles(one, build, some)));
}

export function updated(state, build, { named, filter, narrow, keep, keepBuilds, lowercase, takeRejected }) {
  const settings = {
    keep: keep ? [...state.keep, keep] : state.keep,
    keepBuilds: keepBuilds ?? state.keepBuilds,
    lowercase: lowercase || state.lowercase,
  };
  const used = filter ?? (named || state.askedWhole ? undefined : state.filter);
  const taken = takeBuild(state, settings, build, used, narrow);
  if (takeRejected || !mayBeRejected(state, build, filter)) return taken;
  const [kept, files] = [state.kept.slice(0, settings.keepBuilds), spelled(state.files, settings.lowercase)];
  const passedOver = holding({ ...state, ...settings, kept, files });
  const { rejected } = state;
  // After a partial update, the folder never had the manifests of the whole build.
  const isKnownByFiles = rejected && !filter && !rejected.isPartial && haveSameFiles(rejected, build);
  const isRejected = rejected?.build === build.id || isKnownByFiles;
  return isRejected && !haveSameFiles(state, build) ? [passedOver] : [...taken, passedOver];
}

/** An update that has nothing to stage is done at once. */
export function staged(state, outcome) {
  const waiting = { ...outcome, state: { ...state, staged: outcome.state }, selected: [], needs: outcome };
  return [waiting, outcome];
}

export function applied(state) {
  if (!state.staged) return unchanged(state);
  const { build, entries, files, filter, keep, keepBuilds, lowercase } = state.staged;
  const taken = withHistory(state, { ...state, build, entries, files, filter, keep, keepBuilds, lowercase });
  const dropped = mayBeRejected(state, state.staged) ? unchanged({ ...state, staged: undefined }) : [];
  return [...taken.map(holding), ...dropped];
}

/** A folder of mods remembers what it was asked for, also by a run that does not end well. */
export function onlyAsked(state, { keep, lowercase, filter }) {
  return { ...state, keep, lowercase, askedWhole: state.askedWhole || !filter };
}

export function rolledBack(state, to) {
  const { kept, keep, keepBuilds, lowercase, staged } = state;
  if (to !== undefined && to === state.build) return unchanged(state);
  const at = kept.findIndex(({ build }) => (to ?? build) === build);
  if (at < 0) return [];
  const rejected = mayBeRejected(state, kept[at]) ? undefined : state;
  const left = [...state.left, state, ...kept.slice(0, at)];
  const history = { kept: [state, ...kept.toSpliced(at, 1)], displaced: [], left, rejected, staged };
  const files = spelled(kept[at].files, lowercase);
  const next = { ...kept[at], ...history, keep, keepBuilds, lowercase, files };
  return [{ ...holding(next), restoresEdits: true, restores: at === 0 ? state.displaced : [] }];
}

export const repaired = (state) => [{ ...holding(state), repairs: true }];

export const unchanged = (state) => [{ state, selected: [] }];

/** Kills would otherwise double the states at each step. */
export function distinct(states) {
  const outline = (state) =>
    state && {
      ...state,
      entries: undefined,
      files: [...state.files].map(([path, { content, depot }]) => [path, content, depot]),
      kept: [],
      left: [],
      rejected: state.rejected?.build,
      staged: undefined,
    };
  const keyOf = (state) =>
    JSON.stringify([
      [state, state.staged, ...state.kept].map(outline),
      [...new Set(state.left.map(({ build }) => build))].sort(),
    ]);
  return [...new Map(states.map((state) => [keyOf(state), state])).values()];
}
