import { groupBy } from '../../base/collections.js';
import type { Report } from '../../base/events.js';
import { listSome } from '../../base/text.js';
import { anyGlob } from '../../content/globs.js';
import { targetKey } from '../../content/target.js';
import type { Services } from '../../transfer/pipeline.js';
import type { Abilities } from '../disk/abilities.js';
import { type Disk, hashFiles, survey } from '../disk/survey.js';
import { Volumes } from '../disk/volumes.js';
import type { Goal } from '../goal.js';
import type { Folder } from '../record/folder.js';
import { itemFinder } from '../record/items.js';
import type { Intent } from '../record/record.js';
import { aliasesIn } from './aliases.js';
import { type Facts, pathsToHash, trustingStamps } from './facts.js';
import { type Layout, linksOf } from './layout.js';
import { copyLinks } from './link-copies.js';
import type { Remainder } from './unchanged.js';

/** Where the disk cannot have links, gives a layout with copies in their place. `copied` are those links. */
export async function fitLinks(
  folder: Folder,
  given: Layout,
  abilities: Abilities,
  report: Report,
): Promise<{ layout: Layout; copied: string[] }> {
  const links = linksOf(given);
  const disk = await survey(
    folder,
    links.map(({ path }) => path),
  );
  const volumes = new Volumes(folder, disk);
  const impossible = links.filter(
    ({ path }) => disk.get(path)?.type !== 'symlink' && !abilities.has('links', volumes.of(path)),
  );
  if (impossible.length === 0) return { layout: given, copied: [] };
  const { layout, omitted } = copyLinks(given, impossible);
  if (omitted.length > 0) {
    const message = `This disk does not support links. These are left out, as there is nothing to copy: ${listSome(omitted)}.`;
    report({ type: 'warning', message });
  }
  return { layout, copied: impossible.map(({ path }) => path) };
}

function* pathsOf(layout: Layout, recorded: Facts['recorded']): Generator<string> {
  yield* layout.keys();
  for (const path of recorded.keys()) if (!layout.has(path)) yield path;
}

interface Inspection extends Omit<Remainder, 'origins'> {
  goal: Goal;
  intent: Intent;
  repair: boolean;
  abilities: Abilities;
  /** What has been looked at already. */
  known?: Disk;
}

/** Looks at the disk, and reads the files that the plan depends on. */
export async function inspect(
  folder: Folder,
  { goal, intent, repair, abilities, known, layout, recorded: files }: Inspection,
  services: Services,
): Promise<{ facts: Facts; volumes: Volumes }> {
  const key = targetKey(goal.target);
  const recorded = new Map(files.map((file) => [file.path, file]));
  const others = [...folder.records.values()].filter(({ target }) => targetKey(target) !== key);
  const disk = await survey(folder, pathsOf(layout, recorded), known);
  const volumes = new Volumes(folder, disk);
  const itemOf = itemFinder((folder.records.get(key) ?? goal).items);
  const keptItemOf = itemFinder(goal.items);
  const isLeftOut = (path: string): boolean =>
    itemOf(path) ? Boolean(keptItemOf(path) && goal.filter?.excludes(path)) : goal.filter?.wants(path) === false;
  const unread: Facts = {
    layout,
    recorded,
    shared: groupBy(
      others.flatMap(({ files }) => files),
      ({ path }) => path,
    ),
    disk,
    repairs: (path) => repair || goal.repairs?.has(path) === true,
    isAdopting: !folder.records.has(key),
    exec: intent.exec,
    hasModes: (path) => abilities.has('modes', volumes.of(path)),
    aliases: aliasesIn(disk),
    // What one app's owner keeps is safe from the folder's other apps too.
    keeps: anyGlob([intent, ...others].flatMap(({ keep }) => keep)),
    spares: (file) => goal.spares(file) || (!goal.narrows && isLeftOut(file.path)),
  };
  const reading = { ...services, workers: services.pipeline.workers, target: key };
  const read = { ...unread, disk: await hashFiles(folder, disk, pathsToHash(unread), reading) };
  return { facts: repair ? read : { ...read, disk: trustingStamps(read) }, volumes };
}
