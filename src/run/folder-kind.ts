import { usageError } from '../base/errors.js';
import { absolutePath, isUrl, namesIn } from '../base/files.js';
import { readAppManifests } from '../install/export/appmanifest.js';
import { ModsFolder } from '../install/mods/folder.js';
import { holdsInstall } from '../install/mods/parts.js';
import { foldersNamed } from '../install/mods/scan.js';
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

export async function holdsItems(template: string): Promise<boolean> {
  if (isUrl(template)) return false;
  for (const root of await foldersNamed(absolutePath(template)))
    if (!(await ModsFolder.open(root)).isEmpty) return true;
  return false;
}

async function otherContent(root: string): Promise<string | undefined> {
  if (await holdsInstall(root)) return 'an install';
  if (await holdsItems(root)) return 'Workshop items';
  if ((await readAppManifests(root)).length > 0) return "an install of SteamCMD's";
  return (await namesIn(root)).includes('.DepotDownloader') ? "an install of DepotDownloader's" : undefined;
}

/** A mirror needs a folder of its own. One that an earlier release has already put in with an install goes on working. */
export async function refuseMixing(address: string, { client, report }: Run): Promise<void> {
  await keepApartFromCache(address, client.cache);
  const other = isUrl(address) ? undefined : await otherContent(absolutePath(address));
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
