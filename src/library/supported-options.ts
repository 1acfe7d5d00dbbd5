import type { Option } from '../targets/option-kinds.js';
import {
  ACCOUNT,
  APPLYING,
  ARCHIVING,
  BACKUP,
  BRANCH,
  CACHING,
  CLEANING,
  COMMANDS,
  CONNECTION,
  DEPOTS,
  DISK,
  EXCLUDING,
  EXPORTING,
  EXTRACTING,
  FILES,
  FORGETTING,
  FROM_MIRROR,
  HOLDING,
  IN_PLACE,
  INSTALLING,
  INSTALLING_MODS,
  ITEM_NAMES,
  ITEM_PRUNING,
  ITEMS,
  KEEPING_BUILDS,
  LISTING,
  LOCK_CHECK,
  LOCKED,
  LOGIN,
  LOGOUT,
  MIRRORING,
  OUTPUT,
  out,
  PRUNING,
  REJECTED,
  REPAIR,
  REQUIRED_ITEMS,
  ROLLING_BACK,
  ROUTE,
  SEVERAL,
  SOURCE,
  STAGING,
  UPDATING,
  WATCHING,
  WORKSHOP,
} from '../targets/options.js';
import type { Steamdl } from './types.js';

/** A line of the option table, or an option that only a program can give. */
export interface Parameter extends Pick<Option, 'takes' | 'repeatable' | 'negated' | 'parse'> {
  types?: readonly string[];
}

export type ParameterSet = Record<string, Parameter>;
export type Given = Record<string, unknown>;

/** `downloadAll` and its like go by the name of the call for one app. */
export type CallName = Exclude<keyof Steamdl, symbol | 'close' | `${string}All`> | 'connect';

const [aString, aFunction, anObject] = [{}, { types: ['function'] }, { types: ['object'] }];
const aBoolean = { types: ['boolean'] };

export const EVERY_CALL: ParameterSet = { onEvent: aFunction, signal: { types: ['AbortSignal'] } };

const DRY_RUN = { dryRun: UPDATING.dryRun };
/** A call that leaves nothing written is a dry run already. */
const READING = DRY_RUN;
const OUT = out('');
const BUILD = { ...BRANCH, ...SOURCE, ...LOCKED };
const SIGN_IN = { username: ACCOUNT.username, password: aString, sharedSecret: aString, guard: aFunction };
const CLIENT = { token: aString, tokenStore: anObject, savedSignIn: aBoolean, hooks: anObject, lazy: aBoolean };
const { anonymous, ...CONNECTING } = { ...CONNECTION, concurrency: { types: ['number'] } };
const { exec: _, ...SAVING } = INSTALLING;

/** The depot is named, so these only choose among a mirror's builds. */
const ofMirror = ({ from }: Given): ParameterSet => (from ? DEPOTS : {});

/** These take one value, or a list. */
const givenAsLists = (given: Given): ParameterSet =>
  Object.fromEntries(Object.entries(SEVERAL).filter(([name]) => Array.isArray(given[name])));

/** The sets that each call obeys. One that lacks `dryRun` refuses it. */
// biome-ignore format: a table
const OBEYED: Record<CallName, (ParameterSet | ((given: Given) => ParameterSet))[]> = {
  connect: [CONNECTING, SIGN_IN, CLIENT, (given): ParameterSet => (given.username || given.token || given.savedSignIn ? {} : { anonymous })],
  apps: [READING],
  info: [READING, BUILD, DEPOTS],
  manifest: [DRY_RUN, BUILD, FILES, ofMirror, { manifest: LISTING.manifest, save: LISTING.save }],
  manifests: [READING, BUILD, DEPOTS, FILES],
  readManifest: [READING, FILES],
  diff: [READING, BUILD, FILES, DEPOTS],
  log: [READING, BRANCH, DEPOTS, FROM_MIRROR],
  openFile: [READING, BUILD, DEPOTS, { manifest: LISTING.manifest, range: { types: ['string', 'object'] } }],
  ls: [READING, BUILD, DEPOTS, EXCLUDING],
  extract: [BUILD, DEPOTS, EXCLUDING, EXTRACTING],
  download: [BUILD, DEPOTS, FILES, REJECTED, OUT, INSTALLING, INSTALLING_MODS, KEEPING_BUILDS, EXPORTING, STAGING, COMMANDS],
  watch: [BUILD, DEPOTS, FILES, REJECTED, OUT, INSTALLING, INSTALLING_MODS, KEEPING_BUILDS, EXPORTING, STAGING, COMMANDS, WATCHING, { withKeys: MIRRORING.withKeys, onResult: aFunction }],
  apply: [APPLYING],
  hold: [HOLDING],
  unhold: [HOLDING],
  history: [READING],
  check: [READING, BUILD, DEPOTS, FILES, REJECTED, WORKSHOP, OUT],
  lock: [DRY_RUN, BUILD, DEPOTS, WORKSHOP, OUT, LOCK_CHECK],
  mirror: [DRY_RUN, BUILD, DEPOTS, WORKSHOP, OUT, MIRRORING, ARCHIVING, givenAsLists],
  workshop: [ITEMS, REQUIRED_ITEMS, ITEM_NAMES, ITEM_PRUNING, FILES, FROM_MIRROR, LOCKED, REJECTED, OUT, INSTALLING, KEEPING_BUILDS],
  checkItems: [READING, FROM_MIRROR, LOCKED, REJECTED],
  cloud: [FILES, OUT, (given) => (given.out ? SAVING : READING)],
  verify: [READING],
  repair: [DRY_RUN, FROM_MIRROR, BACKUP, IN_PLACE, DISK],
  status: [READING],
  rollback: [ROLLING_BACK],
  clean: [CLEANING],
  listMirror: [READING],
  verifyMirror: [READING],
  pruneMirror: [PRUNING],
  forgetMirror: [FORGETTING],
  login: [SIGN_IN, { printToken: LOGIN.printToken, showQr: aFunction }],
  logout: [DRY_RUN, LOGOUT],
  loginStatus: [READING],
  doctor: [READING, BRANCH, DEPOTS, OUT, ROUTE, CACHING, { lancache: CONNECTION.lancache }],
};

export function obeyedBy(call: CallName, given: Given): ParameterSet {
  return Object.assign({}, ...OBEYED[call].map((set) => (typeof set === 'function' ? set(given) : set)));
}

/** Whether some call or command takes it. One object of options may serve many calls, so that is no misspelling. */
export function isKnown(name: string): boolean {
  const ofCalls = (Object.keys(OBEYED) as CallName[]).map((call) => obeyedBy(call, {}));
  return [...ofCalls, EVERY_CALL, LISTING, LOGIN, REPAIR, OUTPUT].some((set) => Object.hasOwn(set, name));
}
