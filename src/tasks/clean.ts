import { existsSync } from 'node:fs';
import { unique } from '../base/collections.js';
import type { Context } from '../base/events.js';
import { cleanFolder } from '../install/clean.js';
import type { Usage } from '../install/disk/trees.js';
import { totalUsage } from '../install/disk/trees.js';
import { partsOf } from '../install/mods/parts.js';
import { noInstall, readFolder, writeFolder } from '../install/open.js';
import { Folder } from '../install/record/folder.js';
import type { Values } from '../targets/option-kinds.js';
import type { CLEANING } from '../targets/options.js';

export async function clean(context: Context, root: string, options: Values<typeof CLEANING>): Promise<Usage> {
  const { parts } = await partsOf(root, context.report);
  const folders = unique([root, ...parts.map((part) => part.root)]).filter((one) =>
    existsSync(new Folder(one).paths.state),
  );
  if (folders.length === 0) throw noInstall(root);
  const usages: Usage[] = [];
  const work = (folder: Folder): Promise<Usage> => cleanFolder(folder, options);
  for (const one of folders)
    usages.push(
      await (options.dryRun ? work(await readFolder(one, context.report)) : writeFolder(one, context, options, work)),
    );
  return totalUsage(usages);
}
