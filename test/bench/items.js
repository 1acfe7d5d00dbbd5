// What a run with nothing new costs for each Workshop item.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startSteam } from '../local-steam/index.js';
import { tempFolder } from '../support/folders.js';
import { measure, STEAMDL, typical } from './measure.js';

const COUNTS = [300, 1500];
const FILES = 10;

/** `argsFor` gives the command that installs these items. */
export async function measureItems(argsFor, runs, show) {
  const steam = await startSteam();
  const user = { steam, home: tempFolder() };
  steam.addApp({ id: 10, workshopDepot: 15, depots: [{ id: 11, files: { game: 'game' } }] });
  const ids = Array.from({ length: Math.max(...COUNTS) }, (_, at) => String(1000 + at));
  const shared = Array.from({ length: FILES - 1 }, (_, at) => [`addons/${at}.pbo`, 'addon']);
  for (const id of ids)
    steam.addWorkshopItem({ id, app: 10, files: { ...Object.fromEntries(shared), 'meta.cpp': id } });
  let first;
  try {
    for (const count of COUNTS) {
      const list = join(tempFolder(), 'mods.txt');
      writeFileSync(list, ids.slice(0, count).join('\n'));
      const args = [...argsFor(list, ids.slice(0, count)), '-o', tempFolder(), '--json'];
      await measure(STEAMDL, [...args, '--no-fsync'], user);
      const result = await typical(runs, () => measure(STEAMDL, args, user));
      const { items, targets } = JSON.parse(result.stdout);
      assert.ok((items ?? targets).every(({ changed }) => !changed));
      show(`${count} items`, result, first && `${(result.cpu / first.cpu).toFixed(1)} times the CPU`);
      first ??= result;
    }
  } finally {
    await steam.close();
  }
}
