import type { Item } from '../../content/items.js';
import type { Folder } from '../../install/record/folder.js';
import { flagOf } from '../../targets/option-kinds.js';
import { INSTALLING_MODS } from '../../targets/options.js';
import type { AppRequest } from '../../targets/request.js';
import type { Services } from '../../transfer/pipeline.js';
import type { Run } from '../client.js';
import { findMods, rememberedIntent } from './find.js';
import type { ModsPlan } from './goal.js';
import { rejectedAmong } from './rejection.js';
import { judgeItems } from './verdicts.js';

/** What the run does to the game itself: it `moves` to another build, `stays`, or `waits` as the new one is rejected. */
export type GameStep = 'moves' | 'stays' | 'waits';

/** Asks the source about a game's items, and decides about each. Nothing, for a game with no mods. */
export async function planMods(
  run: Run,
  folder: Folder,
  request: AppRequest,
  step: GameStep,
  services: Services,
): Promise<ModsPlan | undefined> {
  const { report } = run;
  const record = folder.records.get(String(request.app));
  const remembered = record?.workshop ? record : await rememberedIntent(folder.root, request.app);
  const mods = await findMods(run, services.source, request, remembered?.workshop, folder.root);
  if (!mods) {
    for (const name of Object.keys(INSTALLING_MODS).filter((one) => request[one as keyof AppRequest]))
      report({
        type: 'warning',
        message: `${flagOf(name)} is ignored, as app ${request.app} has no --workshop items.`,
      });
    return undefined;
  }
  const installed = record?.items ?? [];
  const offered = mods.found.items.filter((item): item is Item => !('error' in item));
  const heldBack =
    step === 'moves'
      ? new Set<string>()
      : await rejectedAmong(offered, { folder, record, installed }, request, services);
  // Their authors make new versions for the newest build.
  if (step === 'waits') for (const { id } of installed) heldBack.add(id);
  const { verdicts, warnings } = judgeItems(mods, { installed, heldBack, prune: request.prune });
  for (const message of warnings) report({ type: 'warning', message });
  const lowercase = request.lowercase ?? record?.lowercase ?? false;
  return { mods, verdicts, remembered, lowercase, excludes: Boolean(request.selection.exclude?.length) };
}
