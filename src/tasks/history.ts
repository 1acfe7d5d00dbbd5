import { existsSync } from 'node:fs';
import type { Context } from '../base/events.js';
import { partsOf } from '../install/mods/parts.js';
import { noInstall } from '../install/open.js';
import { Folder } from '../install/record/folder.js';
import { type HistoryEvent, readHistory } from '../install/record/history.js';

export type { HistoryEvent };

/** What has happened to a folder, oldest first. Needs no network, and changes nothing. */
export async function history({ report }: Context, root: string): Promise<{ events: HistoryEvent[] }> {
  const events: HistoryEvent[] = [];
  for (const part of (await partsOf(root, report)).parts) {
    const folder = new Folder(part.root);
    if (!existsSync(folder.paths.state)) throw noInstall(part.root);
    events.push(...(await readHistory(folder)));
  }
  return { events: events.sort((a, b) => a.time.localeCompare(b.time)) };
}
