import { dirname } from 'node:path';
import { usageError } from '../base/errors.js';
import { namesIn } from '../base/files.js';
import { absolutePath, isUrl } from '../base/paths.js';
import { readAppManifests } from '../install/export/appmanifest.js';
import { ModsFolder } from '../install/mods/folder.js';
import { holdsInstall } from '../install/mods/parts.js';
import { foldersNamed } from '../install/mods/scan.js';
import { Folder } from '../install/record/folder.js';
import { keepApartFromCache } from './cache.js';
import type { Run } from './client.js';

async function hasNumbered(root: string, folder: string): Promise<boolean> {
  return (await namesIn(`${absolutePath(root)}/${folder}`)).some((name) => /^(workshop-)?\d+(\.json)?$/.test(name));
}

export async function holdsMirror(address: string): Promise<boolean> {
  if (isUrl(address)) return true;
  const hasFiles = (await hasNumbered(address, 'apps')) || (await hasNumbered(address, 'depot'));
  return hasFiles && !(await holdsInstall(address));
}

export async function warnIfMirror(out: string, { report }: Run): Promise<void> {
  // A folder that cannot be looked into is for the install to judge.
  if (!(await holdsMirror(out).catch(() => false))) return;
  const message = `${out} is a mirror, and -o installs into it. To install from it, give --from ${out}`;
  report({ type: 'warning', message });
}

export async function holdsItems(template: string): Promise<boolean> {
  if (isUrl(template)) return false;
  for (const root of await foldersNamed(absolutePath(template)))
    if (!(await ModsFolder.open(root)).isEmpty) return true;
  return false;
}

/** Whether the folder is one of those that an install has made, such as the one for its mods. */
async function isPartOfInstall(root: string): Promise<boolean> {
  for (let below = root; dirname(below) !== below; below = dirname(below)) {
    const above = await new Folder(dirname(below)).load().catch(() => undefined);
    for (const path of above?.recordedPaths() ?? []) if (above?.at(path) === root) return true;
  }
  return false;
}

/** What is installed in the folder, by any program. `root` is absolute. */
export async function installedIn(root: string): Promise<string | undefined> {
  if (await holdsInstall(root)) return 'an install';
  if ((await namesIn(new Folder(root).paths.prepared())).length > 0) return 'a staged install';
  if (await holdsItems(root)) return 'Workshop items';
  if ((await readAppManifests(root)).length > 0) return "an install of SteamCMD's";
  if ((await namesIn(root)).includes('.DepotDownloader')) return "an install of DepotDownloader's";
  return (await isPartOfInstall(root)) ? 'part of an install' : undefined;
}

/** A mirror needs a folder of its own. One that an earlier release has already put in with an install goes on working. */
export async function refuseMixing(address: string, { client, report }: Run): Promise<void> {
  await keepApartFromCache(address, client.cache);
  const other = isUrl(address) ? undefined : await installedIn(absolutePath(address));
  if (other === undefined) return;
  if ((await hasNumbered(address, 'apps')) && (await hasNumbered(address, 'depot'))) {
    const message = `${address} holds both a mirror and ${other}. Give the mirror a folder of its own.`;
    return report({ type: 'warning', message });
  }
  throw usageError(
    `${address} holds ${other}, and a mirror's files would be mixed in with it.`,
    'A mirror needs a folder of its own: give -o a new or empty one.',
  );
}
