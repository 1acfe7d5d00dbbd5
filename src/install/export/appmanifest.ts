import { basename, join, relative, sep } from 'node:path';
import { sum } from '../../base/collections.js';
import { damaged } from '../../base/errors.js';
import { namesIn } from '../../base/files.js';
import { sameName } from '../../base/text.js';
import type { Catalog, DepotRef } from '../../content/catalog.js';
import { DEFAULT_BRANCH, manifestKey } from '../../content/catalog.js';
import type { Pair } from '../../formats/keyvalues.js';
import { KeyValues } from '../../formats/keyvalues.js';
import { withSlashes } from '../../formats/manifest/model.js';
import { lstatIfPresent, survey } from '../disk/survey.js';
import { parentOf, safeName } from '../paths.js';
import type { Folder } from '../record/folder.js';
import { list, readAcf, withPair, writeAcf } from './acf.js';
import { inSteamapps, steamappsFolders } from './steamapps.js';

/** SteamCMD lists this app beside the one that it installed the redistributables for. */
const REDISTRIBUTABLES = 228980;
const UNINSTALLED = 1;
const FULLY_INSTALLED = 4;

/** What SteamCMD's own record of an install says. */
export interface AppManifest {
  app: number;
  name: string;
  installDir: string | undefined;
  /** Undefined unless the app is installed. */
  build: number | undefined;
  branch: string | undefined;
  language: string | undefined;
  mod: string | undefined;
  size: number;
  /** In Unix seconds. */
  updated: number;
  depots: { id: number; manifest: string; size: number }[];
  /** The other apps whose depots are part of this install. */
  lenders: number[];
  /** The file is empty, cut off or no app manifest, so nothing but `app` is known. */
  isDamaged: boolean;
}

/** `root` is an app's folder, or a Steam library. */
export function appManifestPath(root: string, app: number): string {
  return inSteamapps(root, `appmanifest_${app}.acf`);
}

function readState(app: number, state: KeyValues): AppManifest {
  const setting = (key: string): string | undefined =>
    state.list('UserConfig').text(key) || state.list('MountedConfig').text(key) || undefined;
  return {
    app,
    name: state.text('name') ?? '',
    installDir: state.text('installdir'),
    build: (state.count('StateFlags') ?? FULLY_INSTALLED) & FULLY_INSTALLED ? state.count('buildid') : undefined,
    branch: setting('BetaKey'),
    language: setting('language'),
    mod: setting('mod'),
    size: state.count('SizeOnDisk') ?? 0,
    updated: state.count('LastUpdated') ?? 0,
    depots: state
      .list('InstalledDepots')
      .lists()
      .map(([id, depot]) => ({
        id: Number(id),
        manifest: depot.text('manifest') ?? '',
        size: depot.count('size') ?? 0,
      })),
    lenders: state
      .list('SharedDepots')
      .pairs.map(([, lender]) => Number(lender))
      .filter((lender) => lender !== app),
    isDamaged: state.pairs.length === 0,
  };
}

/** The apps that SteamCMD installed in a folder. A damaged file still names its app. */
export async function readAppManifests(root: string): Promise<AppManifest[]> {
  const found: AppManifest[] = [];
  for (const folder of steamappsFolders(root))
    for (const name of await namesIn(folder)) {
      const app = Number(/^appmanifest_(\d{1,9})\.acf$/i.exec(name)?.[1]);
      if (app && !found.some((one) => one.app === app)) found.push(readState(app, await readAcf(join(folder, name))));
    }
  return found.length > 1 ? found.filter(({ app }) => app !== REDISTRIBUTABLES) : found;
}

/** Steam lists an app beside any that borrows a depot of it, although the rest of it is not installed. */
export function withoutLenders(listed: readonly AppManifest[]): readonly AppManifest[] {
  const borrowers = listed.filter(({ app }) => !listed.some(({ lenders }) => lenders.includes(app)));
  return borrowers.length > 0 ? borrowers : listed;
}

/** The Steam library in whose `steamapps/common` the folder lies, if it does. */
function libraryOf({ root }: Folder): string | undefined {
  const [, library] = /^(.*)[\\/]steamapps[\\/]common[\\/][^\\/]+$/i.exec(root) ?? [];
  return library === '' ? sep : library;
}

/** The app manifest that calls the app installed in this folder: the folder's own, or its Steam library's. */
export async function appManifestOf(
  folder: Folder,
  app: number,
): Promise<(AppManifest & { path: string }) | undefined> {
  const library = libraryOf(folder);
  for (const root of library ? [folder.root, library] : [folder.root]) {
    const path = appManifestPath(root, app);
    const listed = lstatIfPresent(path)?.isFile() ? readState(app, await readAcf(path)) : undefined;
    const isOfFolder = root === folder.root || sameName(listed?.installDir ?? '', basename(folder.root));
    if (listed?.build !== undefined && isOfFolder) return { ...listed, path };
  }
  return undefined;
}

/** Changes whenever a program installs something. */
export function signatureOf(listed: AppManifest | undefined): string {
  return listed ? [listed.build, listed.updated, ...listed.depots.map(manifestKey)].join(' ') : '';
}

interface InstalledApp extends Pick<Catalog, 'app' | 'name' | 'branch' | 'build'> {
  /** By default, the one that the file has. */
  installDir?: string;
  language: string | undefined;
  mod: string | undefined;
  inLibrary: boolean;
  depots: (DepotRef & { size: number; downloadSize: number })[];
}

/** The keys that SteamCMD writes, in its order. */
function appState(
  { app, name, installDir, branch, build, language, mod, depots }: InstalledApp,
  updated: number,
): KeyValues {
  const [size, download] = [sum(depots, (depot) => depot.size), sum(depots, (depot) => depot.downloadSize)];
  const config = list({ language, mod, BetaKey: branch === DEFAULT_BRANCH ? undefined : branch });
  const own = depots.filter(({ shared }) => !shared);
  const shared = depots
    .filter(({ shared }) => shared)
    .map(({ id, lender = app }): Pair => [String(id), String(lender)]);
  return list({
    appid: app,
    Universe: 1,
    name,
    StateFlags: FULLY_INSTALLED,
    installdir: installDir === undefined ? undefined : safeName(installDir) || String(app),
    LastUpdated: updated,
    LastPlayed: 0,
    SizeOnDisk: size,
    StagingSize: 0,
    buildid: build,
    LastOwner: 0,
    DownloadType: 1,
    UpdateResult: 0,
    BytesToDownload: download,
    BytesDownloaded: download,
    BytesToStage: size,
    BytesStaged: size,
    TargetBuildID: build,
    AutoUpdateBehavior: 0,
    AllowOtherDownloadsWhileRunning: 0,
    ScheduledAutoUpdate: 0,
    InstalledDepots: new KeyValues(
      own.map(({ id, manifest, size, dlc }): Pair => [String(id), list({ manifest, size, dlcappid: dlc })]),
    ),
    SharedDepots: shared.length > 0 ? new KeyValues(shared) : undefined,
    UserConfig: config,
    MountedConfig: config,
  });
}

/** Throws if a build has put something in its way, which could lead the write out of the folder. */
export async function placeOfAppManifest(folder: Folder, app: number, inLibrary: boolean): Promise<string> {
  const library = libraryOf(folder);
  if (inLibrary && library) return appManifestPath(library, app);
  const path = withSlashes(relative(folder.root, appManifestPath(folder.root, app)));
  const disk = await survey(folder, [path]);
  if (disk.get(parentOf(path))?.enterable === false || (disk.get(path)?.type ?? 'file') !== 'file') {
    throw damaged(`${path} was not written, as a link or another file is in its way.`);
  }
  return folder.at(path);
}

/** For the server managers that read SteamCMD's record. */
export async function writeAppManifest(folder: Folder, installed: InstalledApp, changed: boolean): Promise<void> {
  const path = await placeOfAppManifest(folder, installed.app, installed.inLibrary);
  const earlier = await readAcf(path);
  const updated = (!changed && earlier.count('LastUpdated')) || Math.floor(Date.now() / 1000);
  // In a library this is how the folder is found again, whatever Steam now calls it.
  const inLibrary = installed.inLibrary && libraryOf(folder) ? { installDir: basename(folder.root) } : {};
  folder.assertHeld();
  await writeAcf(
    path,
    'AppState',
    appState({ installDir: earlier.text('installdir') ?? basename(folder.root), ...installed, ...inLibrary }, updated),
  );
}

/** Notes a mod for the app's next update, and says nothing new of what is installed. */
export async function noteMod(root: string, app: number, mod: string): Promise<void> {
  const path = appManifestPath(root, app);
  const earlier = await readAcf(path);
  const state = earlier.pairs.length > 0 ? earlier : list({ appid: app, Universe: 1, StateFlags: UNINSTALLED });
  await writeAcf(path, 'AppState', withPair(state, ['UserConfig', withPair(state.list('UserConfig'), ['mod', mod])]));
}
