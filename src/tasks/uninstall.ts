import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { SteamdlError } from '../base/errors.js';
import { targetKey } from '../content/target.js';
import { placeOfAppManifest } from '../install/export/appmanifest.js';
import { requireRecords } from '../install/open.js';
import { Folder } from '../install/record/folder.js';
import type { InstallRecord } from '../install/record/record.js';
import { removeTarget } from '../install/remove.js';
import type { Run } from '../run/client.js';
import { openFolder, servicesOf } from '../run/folders.js';

/** Removes an app's files and records. */
export async function uninstall(run: Run, dir: string, app: number): Promise<void> {
  const key = String(app);
  if (!existsSync(new Folder(dir).paths.record(key))) {
    throw new SteamdlError('not-found', `steamdl has no record of which files in ${dir} are those of app ${app}.`, {
      hint: 'Update the app once, which adopts them.',
    });
  }
  await openFolder(run, dir, {}, async (folder) => {
    const record = requireRecords(folder).find(({ target }) => targetKey(target) === key) as InstallRecord;
    // First, as it must never speak of a build that is not whole.
    await rm(await placeOfAppManifest(folder, app, record.inLibrary ?? false), { force: true });
    await removeTarget(folder, record, {}, servicesOf(run));
  });
}
