import { existsSync } from 'node:fs';
import { partsOf } from '../install/mods/parts.js';
import { noInstall, requireRecords } from '../install/open.js';
import { Folder } from '../install/record/folder.js';
import { isHeld, setHold } from '../install/record/hold.js';
import type { Run } from '../run/client.js';
import { eachFolder, openFolder } from '../run/folders.js';
import type { AppOutcome } from '../run/outcome.js';
import type { FolderEntry } from '../run/requests/find-folders.js';
import type { Values } from '../targets/option-kinds.js';
import type { HOLDING } from '../targets/options.js';

export type HoldOptions = Values<typeof HOLDING>;

export interface HoldResult {
  out: string;
  held: boolean;
  changed: boolean;
}

/** A held folder takes no update. Of a folder of mods, each item is held. */
export function hold(
  run: Run,
  folders: readonly FolderEntry[],
  held: boolean,
  options: HoldOptions,
): Promise<AppOutcome<HoldResult>[]> {
  return eachFolder(run, folders, async ({ out }) => {
    let changed = false;
    for (const { root } of (await partsOf(out, run.report)).parts) {
      if (!existsSync(new Folder(root).paths.state)) throw noInstall(root);
      const isChanged = await openFolder(run, root, options, async (folder) => {
        requireRecords(folder);
        return options.dryRun ? isHeld(folder) !== held : setHold(folder, held);
      });
      changed ||= isChanged;
    }
    return [{ result: { out, held, changed } }];
  });
}
