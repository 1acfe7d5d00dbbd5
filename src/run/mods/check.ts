import { originOf } from '../../content/items.js';
import type { Folder } from '../../install/record/folder.js';
import type { AppRequest } from '../../targets/request.js';
import type { Services } from '../../transfer/pipeline.js';
import { isOlderVersion } from '../apps/going-back.js';
import type { Run } from '../client.js';
import { type GameStep, planMods } from './plan.js';

export interface ModCheck {
  item: string;
  app: number;
  title: string;
  installed: boolean;
  upToDate: boolean;
  /** The version on offer is an earlier one than the folder has. */
  older?: boolean;
}

export interface ModsCheck {
  /** In load order. */
  items: ModCheck[];
  /** Still in the folder, though the list has them no more. */
  left: Pick<ModCheck, 'item' | 'app' | 'title'>[];
}

/** Nothing, for a game with no mods. */
export async function checkMods(
  run: Run,
  folder: Folder,
  request: AppRequest,
  step: GameStep,
  services: Services,
): Promise<ModsCheck | undefined> {
  const plan = await planMods(run, folder, { ...request, prune: false }, step, services);
  if (!plan) return undefined;
  const items = plan.verdicts.flatMap(({ offered, installed }) => {
    const { id, app, title } = offered ?? installed;
    const upToDate = !offered || originOf(offered) === installed?.origin;
    const older = offered && isOlderVersion({ ...offered, origin: originOf(offered) }, installed);
    return installed?.isLeft
      ? []
      : { item: id, app, title, installed: installed !== undefined, upToDate, ...(older && { older }) };
  });
  const left = plan.verdicts.flatMap(({ installed }) => (installed?.isLeft ? installed : []));
  return { items, left: left.map(({ id, app, title }) => ({ item: id, app, title })) };
}
