import { unique } from '../base/collections.js';
import { usageError } from '../base/errors.js';
import type { Client, Run } from '../run/client.js';
import type { AppOutcome } from '../run/outcome.js';
import { resultOf } from '../run/outcome.js';
import { asEntries } from '../run/requests/find-folders.js';
import type { Credentials } from '../steam/auth/identity.js';
import type { Order } from '../targets/settings.js';
import { apply } from '../tasks/apply.js';
import { apps } from '../tasks/apps.js';
import { check } from '../tasks/check.js';
import { checkItems } from '../tasks/check-items.js';
import { clean } from '../tasks/clean.js';
import { cloud } from '../tasks/cloud.js';
import { diff, diffBuilds } from '../tasks/diff.js';
import { doctor } from '../tasks/doctor.js';
import { download } from '../tasks/download.js';
import { extract } from '../tasks/extract.js';
import { forgetMirror } from '../tasks/forget-mirror.js';
import { history } from '../tasks/history.js';
import { hold } from '../tasks/hold.js';
import { info } from '../tasks/info.js';
import { listFiles } from '../tasks/list-files.js';
import { listMirror } from '../tasks/list-mirror.js';
import { lock } from '../tasks/lock.js';
import { log } from '../tasks/log.js';
import { login } from '../tasks/login.js';
import { loginStatus } from '../tasks/login-status.js';
import { logout } from '../tasks/logout.js';
import { manifest } from '../tasks/manifest.js';
import { manifests } from '../tasks/manifests.js';
import { mirrorAny } from '../tasks/mirror.js';
import { openFile } from '../tasks/open-file.js';
import { pruneMirror } from '../tasks/prune-mirror.js';
import { readManifest } from '../tasks/read-manifest.js';
import { repair } from '../tasks/repair.js';
import { rollback } from '../tasks/rollback.js';
import { status } from '../tasks/status.js';
import { verify } from '../tasks/verify.js';
import { verifyMirror } from '../tasks/verify-mirror.js';
import { watch } from '../tasks/watch.js';
import { workshop } from '../tasks/workshop.js';
import type { CallName } from './supported-options.js';
import { takeAppOptions, takeOptions } from './take-options.js';
import type { App, Call, ConnectOptions, Many, Options, Steamdl } from './types.js';

type Task<T> = (run: Run, order: Order) => Promise<AppOutcome<T>[]>;

function listOf<T>(list: T[], what: string): T[] {
  if (Array.isArray(list)) return list;
  throw usageError(`The ${what} must be given as an array.`);
}

function textOf(text: unknown, what: string): string {
  if (typeof text === 'string') return text;
  throw usageError(`The ${what} must be given as a string.`);
}

const folderOf = (dir: string): string => textOf(dir, 'folder');
const foldersOf = (dirs: string | string[]): string[] => [dirs].flat().map(folderOf);
const mirrorOf = (address: string): string => textOf(address, 'mirror');
const patternsOf = (patterns: string | string[]): string[] => [patterns].flat().map((one) => textOf(one, 'pattern'));

async function targetsOf<T>(outcomes: Promise<AppOutcome<T>[]>): Promise<{ targets: T[] }> {
  return { targets: (await outcomes).map((outcome) => resultOf(outcome)) };
}

function orderOf(run: Run, name: CallName, many: Many, options: Options): Order {
  const own = listOf(many, 'apps').map((one) => takeAppOptions(name, one));
  for (const message of unique(own.flatMap(({ warnings }) => warnings))) run.report({ type: 'warning', message });
  const asked = own.map(({ options: one }) => ({ ...options, ...one, dryRun: one.dryRun ?? options.dryRun }));
  return { apps: asked, options: asked.length > 0 ? {} : options };
}

/** Each call checks its options, and gives its task only those that it obeys. */
export function callsOf(client: Client, connection: ConnectOptions, credentials: Credentials): Steamdl {
  async function call<Given extends Call, T>(
    name: CallName,
    given: Given | undefined,
    task: (run: Run, options: Given) => Promise<T>,
  ): Promise<T> {
    const { options, warnings } = takeOptions(name, given);
    return client.call(options, (run) => {
      for (const message of warnings) run.report({ type: 'warning', message });
      return task(run, options);
    });
  }
  const all =
    <T>(name: CallName, task: Task<T>) =>
    (many: Many, given?: Options): Promise<AppOutcome<T>[]> =>
      call(name, given, (run, options) => task(run, orderOf(run, name, many, options)));
  const one =
    <T>(name: CallName, task: Task<T>) =>
    (app: App, given?: Options): Promise<T> =>
      call(name, given, async (run, options) => resultOf((await task(run, { apps: [{ app }], options }))[0]));
  return {
    apps: (words = '', given = {}) => call('apps', given, (run) => apps(run, textOf(words, 'words'))),
    info: (app, given) => call('info', given, (run, options) => info(run, { apps: [{ app }], options })),
    manifest: (app, depot, given) => call('manifest', given, (run, options) => manifest(run, app, depot, options)),
    manifests: (app, given) => call('manifests', given, (run, options) => manifests(run, app, options)),
    readManifest: (file, given) => call('readManifest', given, (run, options) => readManifest(run, file, options)),
    diff: ((app: App, ...rest: unknown[]) => {
      const isForDepot = ['string', 'number'].includes(typeof rest[2]);
      const [depot, from, to, given] = (isForDepot ? rest : [undefined, ...rest]) as [number?, App?, App?, Call?];
      const sides: [string, string] = [String(from), String(to)];
      return call<Call, unknown>('diff', given, (run, options) =>
        depot === undefined
          ? diffBuilds(run, app, sides, options as Options)
          : diff(run, app, depot, sides, options as Options),
      );
    }) as Steamdl['diff'],
    log: (app, path, given) => call('log', given, (run, options) => log(run, app, textOf(path, 'path'), options)),
    openFile(app: App, ...rest: unknown[]) {
      const [depot, path, given] = (typeof rest[1] === 'string' ? rest : [undefined, ...rest]) as [
        number?,
        string?,
        Call?,
      ];
      return call('openFile', given, (run, options) => openFile(run, app, depot, textOf(path, 'path'), options));
    },
    ls: (app, patterns = [], given = {}) =>
      call('ls', given, (run, options) => listFiles(run, app, patternsOf(patterns), options)),
    extract: (app, patterns, given) =>
      call('extract', given, async (run, options) => resultOf(await extract(run, app, patternsOf(patterns), options))),
    download: one('download', download),
    check: one('check', check),
    lock: one('lock', lock),
    mirror: (app, given) =>
      call('mirror', given, async (run, options) => {
        const outcomes = await mirrorAny(run, { apps: [{ app }], options });
        const targets = outcomes.map((outcome) => resultOf(outcome));
        return { ...resultOf(outcomes[0]), ...(targets.length > 1 && { targets }) };
      }),
    downloadAll: all('download', download),
    checkAll: all('check', check),
    lockAll: all('lock', lock),
    mirrorAll: all('mirror', mirrorAny) as Steamdl['mirrorAll'],
    watch: (many, given) =>
      call('watch', given, (run, { onResult, ...options }) =>
        watch(run, orderOf(run, 'watch', many, options), { onResult }),
      ),
    workshop: (items, given) =>
      call('workshop', given, (run, options) => workshop(run, listOf(items, 'items'), options)),
    checkItems: (dir, given) => call('checkItems', given, (run, options) => checkItems(run, folderOf(dir), options)),
    cloud: (app, given) => call('cloud', given, (run, options) => cloud(run, app, options)),
    verify: (dir, given) => call('verify', given, (run) => verify(run, folderOf(dir))),
    repair: (dir, given) => call('repair', given, (run, options) => repair(run, folderOf(dir), options)),
    status: (dirs, given) =>
      call('status', given, async (run) => {
        const { status: found, failures } = await status(run, foldersOf(dirs));
        if (failures[0]) throw failures[0].error;
        return found;
      }),
    history: (dir, given) => call('history', given, (run) => history(run, folderOf(dir))),
    rollback: (dirs, given) =>
      call('rollback', given, async (run, options) => {
        const { apps: ofApps, items } = await rollback(run, asEntries(foldersOf(dirs)), options);
        const targets = ofApps.map((outcome) => resultOf(outcome));
        return { targets, ...(items.length > 0 && { items: items.map((outcome) => resultOf(outcome)) }) };
      }),
    apply: (dirs, given) =>
      call('apply', given, (run, options) => targetsOf(apply(run, asEntries(foldersOf(dirs)), options))),
    hold: (dirs, given) =>
      call('hold', given, (run, options) => targetsOf(hold(run, asEntries(foldersOf(dirs)), true, options))),
    unhold: (dirs, given) =>
      call('unhold', given, (run, options) => targetsOf(hold(run, asEntries(foldersOf(dirs)), false, options))),
    clean: (dir, given) => call('clean', given, (run, options) => clean(run, folderOf(dir), options)),
    listMirror: (address, given) => call('listMirror', given, (run) => listMirror(run, mirrorOf(address))),
    verifyMirror: (address, given) => call('verifyMirror', given, (run) => verifyMirror(run, mirrorOf(address))),
    pruneMirror: (address, given) =>
      call('pruneMirror', given, (run, options) => pruneMirror(run, mirrorOf(address), options)),
    forgetMirror: (address, app, given) =>
      call('forgetMirror', given, (run, options) => forgetMirror(run, mirrorOf(address), app, options)),
    login: (given) => call('login', given, (run, options) => login(run, options, { guard: options.guard })),
    logout: (given) => call('logout', given, (run, options) => logout(run, options)),
    loginStatus: (given) => call('loginStatus', given, async () => (await loginStatus()).result),
    doctor: (app, given) =>
      call('doctor', given, (run, options) =>
        doctor({ ...connection, ...options, app }, { ...run, hooks: connection.hooks, credentials }),
      ),
    close: client.close,
    [Symbol.asyncDispose]: client.close,
  };
}
