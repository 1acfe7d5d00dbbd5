import {
  asPath,
  count,
  depotIds,
  itemLists,
  type Option,
  type OptionSet,
  rate,
  seconds,
  size,
  text,
  texts,
  toggle,
  toggleOrText,
  unlessOff,
  type Values,
  word,
} from './option-kinds.js';

// Every option is declared here, once. The flags, their help, the keys of steamdl.json, its JSON Schema and the
// library's types all come from this table. A command takes whole sets, so a new option needs no change there.

function group<Set extends OptionSet>(heading: string, options: Set): Set {
  return Object.fromEntries(
    Object.entries(options).map(([name, option]) => [name, { ...option, group: heading }]),
  ) as Set;
}

const CONTENT = 'Choosing content:';
const ON_DISK = 'Files on disk:';
const CONNECTING = 'Connecting:';

export const BRANCH = group(CONTENT, {
  branch: text('<name>', 'the branch (default: public)'),
  branchPassword: text('<password>', "the branch's password, or set STEAMDL_BRANCH_PASSWORD"),
});

// biome-ignore format: a table
export const DEPOTS = group(CONTENT, {
  depot: depotIds('<id[:manifest]>', 'only this depot; add :manifest for a specific version', /^\d+(:\d+)?$/, 'must be a depot id, or "<depot id>:<manifest id>"'),
  skipDepot: depotIds('<id>', 'leave out this depot', /^\d+$/, 'must be a depot id'),
  os: word<string>('<os>', 'windows, macos, linux, android or all (default: this machine)', ['windows', 'macos', 'linux', 'android', 'all']),
  arch: word<string>('<bits>', '32, 64 or all (default: this machine)', ['32', '64', 'all']),
  language: text('<name>', "Steam's name for a language, or all (default: english)"),
  lowViolence: toggle('also take low-violence depots'),
  dlc: unlessOff('leave out DLC'),
  mod: texts('<name>', "also take this mod's depots"),
  redist: toggle('also take redistributable installers'),
});

export const FILES = group(CONTENT, {
  include: texts('<glob>', 'only files that match'),
  exclude: texts('<glob>', 'leave out files that match'),
  filelist: asPath(text('<file>', 'only the files listed: a path or regex:<pattern> on each line')),
});

const MODS = 'Workshop items:';

export const REQUIRED_ITEMS = group(MODS, { withRequired: toggle('also take the items that an item requires') });

export const WORKSHOP = group(MODS, {
  workshop: itemLists('<item or list>', 'also take these Workshop items: ids, URLs, a list file, or - for stdin'),
  ...REQUIRED_ITEMS,
});

export const ITEM_NAMES = group(MODS, {
  itemName: text('<pattern>', "the name of an item's folder, from {item} and {title} (default: {item})"),
});

export const ITEM_PRUNING = group(MODS, {
  prune: toggle('remove the items that are no longer requested; edited files are saved'),
});

export const INSTALLING_MODS = group(MODS, {
  ...WORKSHOP,
  workshopOut: text('<path>', 'where the items go, inside the folder (default: mods)'),
  ...ITEM_NAMES,
  ...ITEM_PRUNING,
});

export const FROM_MIRROR = group(CONTENT, {
  from: asPath(text('<mirror>', "a mirror's folder, URL or bucket; what it lacks comes from Steam")),
  offline: toggle('with --from: never contact Steam'),
});

export const SOURCE = group(CONTENT, {
  ...FROM_MIRROR,
  build: count('<id>', 'with --from: this build instead of the latest', 1),
});

export const LOCKED = group(CONTENT, { locked: toggle('the build that steamdl.lock pins') });

export const REJECTED = group(CONTENT, { takeRejected: toggle('take a build even if it was rolled back') });

/** Each command says what the folder is to it. */
export function out(help: string): { out: Option<string> } {
  return group(ON_DISK, { out: { ...asPath(text('<dir>', help)), short: '-o' } });
}

const WAIT = group(ON_DISK, { wait: count('<seconds>', 'wait this long if another run is using the folder', 0) });

export const DISK = group(ON_DISK, {
  fsync: unlessOff('do not flush to disk: a power cut may then damage files'),
  spaceCheck: unlessOff('start even if the disk seems too small'),
  ...WAIT,
});

const DRY_RUN = group(ON_DISK, { dryRun: toggle('show what would change, and change nothing') });

export const BACKUP = group(ON_DISK, { backup: unlessOff('replace edited files without saving them') });

export const IN_PLACE = group(ON_DISK, {
  inPlace: toggle('patch large files directly, if the disk has no room for a second copy'),
});

export const KEEPING_BUILDS = group(ON_DISK, {
  rollback: unlessOff('keep no rollback data: this update cannot be undone'),
  keepBuilds: count(
    '<count>',
    'how many earlier builds to keep for rollback (default: 3); the folder remembers it',
    0,
    100,
  ),
});

const PATCH_DAY = 'Updating a running server:';

export const STAGING = group(PATCH_DAY, {
  stage: toggle('fetch the update, but change no file until "steamdl apply"'),
});

export const STOPPING = group(PATCH_DAY, {
  beforeSwitch: text('<command>', 'run this just before files change, to stop the server'),
  afterSwitch: text('<command>', 'run this afterwards, even after a failure, to start the server'),
  commandTimeout: seconds('end a command that runs longer than this (default: 900)'),
});

export const COMMANDS = group(PATCH_DAY, {
  ...STOPPING,
  healthCheck: text('<command>', 'run this last; if it fails, the update is undone'),
});

export const WATCHING = group('Watching:', {
  interval: count('<seconds>', 'how often watch looks for something new (default: 60; at least 10)', 10, 86_400),
  delay: count('<seconds>', 'how long watch waits after it sees a new build (default: 0)', 0, 30 * 86_400),
});

export const UPDATING = group(ON_DISK, {
  verify: toggle('read every file, and repair those that differ'),
  ...DRY_RUN,
  keep: texts('<glob>', 'never replace or delete files that match; the folder remembers it'),
  forgetKeep: toggle('drop the --keep patterns that the folder remembers'),
  ...BACKUP,
  lowercase: toggle('install every path in lower case; the folder remembers it'),
  record: unlessOff('leave no .steamdl folder, except for backups'),
  ...DISK,
});

export const INSTALLING = group(ON_DISK, {
  ...UPDATING,
  ...IN_PLACE,
  narrow: toggle("remember this run's filters, and remove the files that they leave out"),
  seed: asPath(texts('<dir>', 'reuse matching chunks from the files in this folder')),
  link: toggle('make hard links to large files that a seed or another target has, to save disk space'),
  exec: word('<rule>', 'which files are executable: auto (default), manifest or all', ['auto', 'manifest', 'all']),
});

export const EXPORTING = group(ON_DISK, {
  archive: asPath(text('<file>', 'also pack the build into a .7z or .zip')),
  appmanifest: toggle('write steamapps/appmanifest_<app>.acf, as SteamCMD does'),
});

export const MIRRORING = {
  withKeys: toggle('also store the depot keys, so that the mirror works offline; never publish .keys'),
  verify: toggle('check the chunks that are there, and fetch the damaged ones again'),
  shard: text('<i/n>', 'store only part i of n; the build is available once all parts are stored'),
  ...DISK,
};

/** `mirror` takes each branch and system that is named. */
export const SEVERAL = {
  branch: {
    ...BRANCH.branch,
    help: 'the branch, or all for every branch with no password (default: public)',
    repeatable: true,
  },
  os: { ...DEPOTS.os, repeatable: true },
};

export const ARCHIVING = group(CONTENT, {
  manifests: asPath(text('<file>', 'store old builds: a CSV file with the columns build, depot and manifest')),
  allBuilds: toggle('with --from: copy every build that the other mirror holds'),
});

export const LOCK_CHECK = {
  check: toggle('exit 100 if a build or item on Steam differs from its pin, and write nothing'),
};

export const ACCOUNT = group(CONNECTING, {
  username: text('<name>', 'the account to use (default: the environment, else the saved sign-in)'),
  anonymous: toggle('use no account', ['username']),
});

export const ROUTE = group(CONNECTING, {
  timeout: seconds('fail a request after this long with no data (default: 20)'),
  proxy: text('<url>', 'an HTTP or SOCKS5 proxy for everything, or set HTTPS_PROXY'),
  cell: count('<id>', "Steam's download region", 0),
  transport: word('<kind>', 'only websocket, or only tcp (default: both, in turn)', ['websocket', 'tcp']),
  cm: text('<host:port>', 'the only connection manager to use'),
  bind: text('<address>', 'the local IP address to connect from'),
});

export const NETWORK = group(CONNECTING, {
  retries: count('<count>', 'maximum retries of a request (default: until no data for 2 minutes)', 0, 1000),
  ...ROUTE,
});

export const CACHING = group(CONNECTING, {
  cache: asPath(text('<dir>', 'share downloaded chunks with other runs through this folder, or set STEAMDL_CACHE')),
  cacheSize: size('the most that the cache may hold (default: 20G)'),
});

const TRANSFER = group(CONNECTING, {
  claimFree: toggle('take a free licence if the account lacks the app; it stays on the account'),
  concurrency: count('<count>', 'maximum requests at once (default: adapts, up to 64)', 1, 256),
  limitRate: rate('maximum bytes per second, as in 500K or 10M'),
  lancache: toggleOrText('[host]', 'fetch chunks through a LanCache; with no host, look for one'),
  ...CACHING,
  ...NETWORK,
});

export const CONNECTION = { ...ACCOUNT, ...TRANSFER };

// Options of one command each, which steamdl.json does not hold.

export const LISTING = {
  manifest: text('<id>', "this manifest instead of the branch's latest"),
  save: asPath(text('<file>', "also save it, in Steam's format")),
  file: asPath(text('<file>', 'read a saved manifest, offline', ['manifest', 'save'])),
};

export const EXCLUDING = { exclude: FILES.exclude };

export const RANGE = { range: text('<first-last>', 'only these bytes, as in 0-99, 100- or -100 (the last hundred)') };

export const EXTRACTING = {
  ...out('the folder; may hold {app}, {branch} and {build}'),
  delete: toggle('also delete the files that match a pattern and that the build does not have'),
  strict: toggle('exit 4 if a pattern matches no file'),
  ...DRY_RUN,
  fsync: DISK.fsync,
  spaceCheck: DISK.spaceCheck,
};

export const REPAIR = { repair: toggle('fetch what is missing or damaged, for the build that is installed') };

export const PRUNING = {
  keepLast: { ...count('<count>', 'how many builds of each app, branch and selection to keep', 1), required: true },
  named: toggle('also remove the manifests that were mirrored by their id'),
  force: toggle('also delete content that no index lists, and old builds that are damaged'),
  ...DRY_RUN,
  ...WAIT,
};

export const FORGETTING = {
  branch: text('<name>', 'only this branch (default: every branch of the app)'),
  workshop: itemLists('<item or list>', 'only these Workshop items or list files'),
  ...DRY_RUN,
  ...WAIT,
};

export const APPLYING = { ...COMMANDS, ...DRY_RUN, ...BACKUP, ...DISK };

export const HOLDING = { ...DRY_RUN, ...WAIT };

export const ROLLING_BACK = {
  to: count('<build>', 'go to this kept build (default: the one before the last update)', 1),
  ...STOPPING,
  app: text('<app>', 'only this app of the folder') as Option<number | string>,
  from: asPath(text('<mirror>', "a mirror's folder, URL or bucket, for anything that the folder lacks")),
  offline: toggle('never contact Steam, even for a damaged chunk'),
  ...DRY_RUN,
  ...BACKUP,
  ...IN_PLACE,
  ...DISK,
};

export const CLEANING = {
  backups: toggle('also delete the saved versions of files that you edited'),
  rollback: toggle('also delete the rollback data'),
  ...DRY_RUN,
  ...WAIT,
};

export const ITEMS = {
  ugc: toggle('the ids are UGC handles'),
  app: text('<app>', 'with --ugc: the app that they belong to') as Option<number | string>,
};

export const SHIMMING = {
  force: toggle('replace the real programs, and keep them as <name>.orig'),
  server: text('<dir>', "the server's folder; while it is held or rolled back, app_info_print shows its build"),
};

export const LOGIN = {
  username: text('<name>', 'the account (default: STEAMDL_USERNAME, else a prompt)'),
  qr: toggle('sign in by scanning a code with the Steam app', ['username']),
  printToken: toggle('print the token, to be kept as STEAMDL_TOKEN in CI'),
  status: toggle('list the saved sign-ins; exit 3 if the default one is missing or expired', [
    'qr',
    'printToken',
    'username',
  ]),
};

export const LOGOUT = {
  username: text('<name>', 'the account (default: the latest)'),
  all: toggle('every account', ['username']),
};

// biome-ignore format: a table
export const OUTPUT = group('Output:', {
  json: toggle('print the result as one JSON document'),
  quiet: { ...toggle('no progress, notices or summary', ['verbose']), short: '-q' },
  verbose: { ...toggle('show each request and retry'), short: '-v' },
  progress: word('<style>', 'how progress is shown: auto (default), plain, json or none', ['auto', 'plain', 'json', 'none']),
});

const CHOOSING = { ...BRANCH, ...DEPOTS, ...FILES, ...SOURCE, ...LOCKED, ...REJECTED, ...WORKSHOP };
const WRITING = {
  ...out('the folder; may hold {app}, {branch} and {build}'),
  ...INSTALLING,
  ...INSTALLING_MODS,
  ...KEEPING_BUILDS,
  ...EXPORTING,
  ...STAGING,
  ...COMMANDS,
};

/** What a target in steamdl.json may say. */
export const TARGET = { ...CHOOSING, ...MIRRORING, ...WRITING, ...WATCHING };

export type ContentOptions = Values<typeof CHOOSING>;
export type WritingOptions = Values<typeof WRITING>;
export type TargetOptions = Values<typeof TARGET> & {
  /** The folder lies in a Steam library, beside whose other app manifests its own goes. No flag of ours sets it. */
  inLibrary?: boolean;
};
export type ConnectionOptions = Values<typeof TRANSFER>;

export interface AccountOptions extends Values<typeof ACCOUNT> {
  /** No flags of ours set these: only another tool's command line does. */
  password?: string;
  /** By default, only a sign-in that the user typed is saved. */
  rememberPassword?: boolean;
  qr?: boolean;
}
