import { existsSync } from 'node:fs';
import { definedOnly } from '../../base/collections.js';
import { hasCode } from '../../base/errors.js';
import type { Report } from '../../base/events.js';
import { namesIn } from '../../base/files.js';
import { absoluteAddress } from '../../base/paths.js';
import { DEFAULT_BRANCH } from '../../content/catalog.js';
import { Folder } from '../../install/record/folder.js';
import { CONFIG_FILE } from '../../targets/config-keys.js';
import { appIdInUrl } from '../../targets/ids.js';
import type { TargetOptions } from '../../targets/options.js';
import { type AppEntry, readConfig } from '../../targets/settings.js';
import { holdsItems, holdsMirror } from '../folder-kind.js';
import { expandAddress } from './resolve.js';

/** A folder to work on, with the targets of steamdl.json that are in it. */
export interface FolderEntry {
  readonly out: string;
  readonly targets: readonly AppEntry[];
}

/** Nothing for an app that is given by its name, which only Steam can look up. */
function idOf({ app }: AppEntry): number | undefined {
  return Number(appIdInUrl(String(app)) ?? app) || undefined;
}

/** A target with no `out` is in the folder that has its app's own name. */
async function folderOf(target: AppEntry): Promise<string | undefined> {
  const { out, branch = DEFAULT_BRANCH } = target;
  const app = idOf(target);
  if (out !== undefined) {
    const path = expandAddress(out, { app: app ?? '{app}', branch });
    return /\{(app|build)\}/.test(path) ? undefined : path;
  }
  const holdsApp = ({ paths }: Folder): boolean =>
    [paths.record(String(app)), paths.prepared(String(app))].some(existsSync);
  const name = (await namesIn('.')).find((one) => holdsApp(new Folder(one)));
  return name && absoluteAddress(name);
}

async function targetFolders(report: Report, onUnknown: (target: AppEntry) => void): Promise<FolderEntry[]> {
  const folders = new Map<string, AppEntry[]>();
  for (const target of (await readConfig(report)).apps) {
    const out = await folderOf(target);
    if (out === undefined) onUnknown(target);
    else folders.set(out, [...(folders.get(out) ?? []), target]);
  }
  return [...folders].map(([out, targets]) => ({ out, targets }));
}

/**
 * What `[dir...]` means: those folders; with none, the current one if it holds anything, or else the targets of
 * steamdl.json. With `withTargets`, folders that are named get their targets from that file too.
 */
export async function findFolders(
  dirs: readonly string[],
  report: Report,
  withTargets = false,
): Promise<FolderEntry[]> {
  const hasConfig = existsSync(CONFIG_FILE);
  const isOwn = async (): Promise<boolean> =>
    existsSync(new Folder('.').paths.state) || (await holdsItems('.')) || holdsMirror('.');
  if (dirs.length === 0 && hasConfig && !(await isOwn())) {
    return targetFolders(report, ({ app }) =>
      report({
        type: 'warning',
        message: `App ${app} of ${CONFIG_FILE} is left out, as its folder is not known. Name the folder.`,
      }),
    );
  }
  const known = await (hasConfig && withTargets ? targetFolders(report, () => {}) : Promise.resolve([])).catch(
    (error: unknown) => {
      if (!hasCode(error, 'usage')) throw error;
      report({ type: 'warning', message: `${error.message} The file is not used.` });
      return [];
    },
  );
  const named = new Set((dirs.length > 0 ? dirs : ['.']).map(absoluteAddress));
  return [...named].map((out) => known.find((entry) => entry.out === out) ?? { out, targets: [] });
}

/** The flags, over what steamdl.json says for that app of the folder. Only the keys of `set` are taken from there. */
export function optionsIn<Flags extends object>(
  { targets }: FolderEntry,
  app: number | undefined,
  set: object,
  flags: Flags,
): Flags & TargetOptions {
  const target =
    targets.find((one) => idOf(one) === app) ?? targets.find((one) => app === undefined || idOf(one) === undefined);
  const own = Object.entries(target ?? {}).filter(([key]) => key in set && key !== 'app');
  return { ...Object.fromEntries(own), ...definedOnly(flags) };
}

export function asEntries(dirs: string | readonly string[]): FolderEntry[] {
  return [dirs].flat().map((out) => ({ out: absoluteAddress(out), targets: [] }));
}
