// The model: what a folder holds of one target, and what each command makes of that. Nothing here touches the disk.
// A command gives a list of outcomes, as the manual sometimes allows more than one. An outcome is the new `state`, and
// the paths that the run `selected`, which must then be right.
import { isUserConfig } from './builds.js';
import { FOLDER, isUnder, overlap } from './disk.js';

export const NOT_INSTALLED = {
  build: undefined,
  /** Each path's `{ content, depot }`. */
  files: new Map(),
  filter: undefined,
  /** An install with no filter was asked for, and has not ended well. */
  askedWhole: false,
  keep: [],
  lowercase: false,
  /** The state that a rollback returns to. */
  previous: undefined,
  /** `[path, content]` of the user's files that were saved on the way from there. */
  displaced: [],
  /** The builds that rollbacks have left, and the one that an update must pass over. */
  left: [],
  rejected: undefined,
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

function takeBuild(state, settings, build, filter) {
  const entries = build.entries.filter((entry) => passes(filter, entry));
  const wanted = spelled(
    entries.map((entry) => [entry.path, entry]),
    settings.lowercase,
  );
  const isPartial = filter && isInstalled(state) && !state.filter;
  const { files, selected } = isPartial
    ? partialUpdate(state.files, wanted, filter)
    : { files: wanted, selected: [...wanted.keys()] };
  const history = isInstalled(state) &&
    build.id !== state.build && { previous: state, displaced: [], rejected: undefined };
  return {
    state: {
      ...state,
      ...settings,
      ...history,
      build: build.id,
      files,
      filter: isPartial || state.askedWhole ? undefined : filter,
    },
    selected,
    isEmpty: wanted.size === 0,
  };
}

export function updated(state, build, { named, filter, keep, lowercase, takeRejected }) {
  const settings = { keep: keep ? [...state.keep, keep] : state.keep, lowercase: lowercase || state.lowercase };
  const taken = takeBuild(state, settings, build, filter ?? (named || state.askedWhole ? undefined : state.filter));
  if (takeRejected || !state.left.includes(build.id)) return [taken];
  const passedOver = holding({ ...state, ...settings, files: spelled(state.files, settings.lowercase) });
  return state.rejected === build.id ? [passedOver] : [taken, passedOver];
}

/** A folder of mods remembers what it was asked for, also by a run that does not end well. */
export function onlyAsked(state, { keep, lowercase, filter }) {
  return { ...state, keep, lowercase, askedWhole: state.askedWhole || !filter };
}

export function rolledBack(state) {
  const { previous, keep, lowercase } = state;
  if (!previous) return [];
  const rejected = state.left.includes(previous.build) ? undefined : state.build;
  const history = { previous: state, displaced: [], left: [...state.left, state.build], rejected };
  const files = spelled(previous.files, lowercase);
  return [{ ...holding({ ...previous, ...history, keep, lowercase, files }), restoresEdits: true }];
}

export const repaired = (state) => [{ ...holding(state), repairs: true }];

export const unchanged = (state) => [{ state, selected: [] }];
