import { groupBy } from '../../base/collections.js';
import type { Report } from '../../base/events.js';
import { listSome } from '../../base/text.js';
import { anyGlob } from '../../content/globs.js';
import { targetKey } from '../../content/target.js';
import type { Services } from '../../transfer/pipeline.js';
import { Abilities } from '../disk/abilities.js';
import { Volumes } from '../disk/volumes.js';
import type { Goal } from '../goal.js';
import type { Folder } from '../record/folder.js';
import type { InstallRecord, Intent, RecordedFile } from '../record/record.js';
import { aliasesIn } from './aliases.js';
import type { Facts } from './facts.js';
import { pathsToHash, trustStamps } from './facts.js';
import type { Layout } from './layout.js';
import { linksOf } from './layout.js';
import { copyLinks } from './link-copies.js';
import type { Disk } from './survey.js';
import { hashFiles, lstatIfPresent, survey } from './survey.js';

/** What is known of the disk that a layout is to go on. */
export interface Ground {
  disk: Disk;
  volumes: Volumes;
  abilities: Abilities;
}

export function groundOf(
  folder: Folder,
  previous: InstallRecord | undefined,
  dryRun: boolean,
  disk: Disk = new Map(),
): Ground {
  const volumes = new Volumes(folder, disk);
  return { disk, volumes, abilities: new Abilities(folder, volumes, dryRun ? (previous?.lacks ?? []) : undefined) };
}

/** Gives the paths of the links that the disk cannot have. The layout then has copies in their place. */
export async function fitLinks(
  folder: Folder,
  layout: Layout,
  { disk, abilities }: Ground,
  report: Report,
): Promise<string[]> {
  const links = linksOf(layout);
  await survey(
    folder,
    links.map(({ path }) => path),
    disk,
  );
  const impossible = links.filter(({ path }) => disk.get(path)?.type !== 'symlink' && !abilities.has('links', path));
  const omitted = impossible.length > 0 ? copyLinks(layout, impossible) : [];
  if (omitted.length > 0)
    report({
      type: 'warning',
      message: `This disk has no links, and these lead to nothing that could be copied: ${listSome(omitted)}.`,
    });
  return impossible.map(({ path }) => path);
}

function* pathsOf(layout: Layout, recorded: Facts['recorded']): Generator<string> {
  yield* layout.keys();
  for (const path of recorded.keys()) if (!layout.has(path)) yield path;
}

/** Looks at the disk, and reads the files that the plan depends on. `open` are the record's entries that are not settled. */
export async function assess(
  folder: Folder,
  goal: Goal,
  {
    layout,
    open,
    intent,
    repair,
    ground,
  }: { layout: Layout; open: RecordedFile[]; intent: Intent; repair: boolean; ground: Ground },
  services: Services,
): Promise<Facts> {
  const key = targetKey(goal.target);
  const recorded = new Map<string, RecordedFile>();
  for (const file of open) recorded.set(file.path, file);
  const others = [...folder.records.values()].filter(({ target }) => targetKey(target) !== key);
  const disk = await survey(folder, pathsOf(layout, recorded), ground.disk);
  const facts: Facts = {
    layout,
    recorded,
    shared: groupBy(
      others.flatMap(({ files }) => files),
      ({ path }) => path,
    ),
    disk,
    repair,
    isAdopting: !folder.records.has(key),
    exec: intent.exec,
    hasModes: (path) => ground.abilities.has('modes', path),
    aliases: aliasesIn(disk),
    // What one app's owner keeps is safe from the folder's other apps too.
    keeps: anyGlob([intent, ...others].flatMap(({ keep }) => keep)),
    spares: (file) => goal.spares(file) || goal.filter?.wants(file.path) === false,
  };
  await hashFiles(folder, disk, pathsToHash(facts), { ...services, workers: services.pipeline.workers, target: key });
  if (!repair) trustStamps(facts);
  return facts;
}

/** Says what the disk kept from being as the build has it. */
export function reportLimits(
  added: readonly RecordedFile[],
  copies: string[],
  { volumes, abilities }: Ground,
  folder: Folder,
  report: Report,
): void {
  const copied =
    copies.length > 0
      ? added.filter(({ path }) => copies.some((link) => path === link || path.startsWith(`${link}/`)))
      : [];
  if (copied.length > 0)
    report({
      type: 'notice',
      message: `This disk has no links, so these are copies: ${listSome(copied.map(({ path }) => path))}.`,
    });
  const programs =
    process.platform === 'win32' ? [] : added.flatMap(({ path, executable }) => (executable ? path : []));
  const barred = programs.filter((path) => volumes.of(path).noexec);
  if (barred.length > 0)
    report({ type: 'warning', message: `The volume is mounted noexec, so these cannot run: ${listSome(barred)}.` });
  const bitless = programs.filter(
    (path) => !abilities.has('modes', path) && !((lstatIfPresent(folder.at(path))?.mode ?? 0) & 0o100),
  );
  if (bitless.length > 0)
    report({
      type: 'warning',
      message: `This disk keeps no executable bit, so these may not run: ${listSome(bitless)}.`,
    });
}
