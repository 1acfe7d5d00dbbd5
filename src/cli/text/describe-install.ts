import { groupBy } from '../../base/collections.js';
import { formatBytes, listSome, nameItem, plural } from '../../base/text.js';
import type { DownloadResult, InstallResult } from '../../tasks/download.js';
import type { ItemResult, LeftItem } from '../../tasks/workshop.js';

/** `subject` names what was installed, as in `Half-Life (app 70), build 123`. */
export function describeInstall(
  subject: string,
  result: InstallResult & { out: string; heldBack?: boolean; older?: boolean },
  heading?: string,
): string[] {
  const { plan, files, bytes, modified, backedUp, changed, out } = result;
  const edits = modified.length > 0 ? [`  Modified, and left as they are: ${listSome(modified)}`] : [];
  if (result.replaced.length > 0) edits.push(`  Modified, and not saved: ${listSome(result.replaced)}`);
  if (!changed) return [`${subject} ${result.heldBack ? 'stays as it is' : 'is up to date'} in ${out}`, ...edits];
  const isUpdate = files.updated + files.removed > 0;
  const [updated, update] = result.older ? ['changed', 'change'] : ['updated', 'update'];
  if (!plan) {
    const counts = `${plural(files.added, 'file')} added, ${files.updated} ${updated}, ${files.removed} removed`;
    const reused = bytes.reused > 0 ? `, ${formatBytes(bytes.reused)} reused` : '';
    const amounts = `${formatBytes(bytes.downloaded)} downloaded${reused}, ${formatBytes(bytes.total)} in all`;
    return [
      heading ?? `${isUpdate ? 'Updated' : 'Installed'} ${subject} in ${out}`,
      `  ${counts}; ${amounts}`,
      ...edits,
    ];
  }
  const saved = new Set(backedUp);
  const lines = (mark: string, paths: string[]): string[] =>
    paths.map((path) => `  ${mark} ${path}${saved.has(path) ? ' (yours is saved first)' : ''}`);
  return [
    heading ?? `Would ${isUpdate ? 'update' : 'install'} ${subject} in ${out}`,
    ...lines('+', plan.added),
    ...lines('~', plan.updated),
    ...lines('-', plan.removed),
    `  ${plural(files.added, 'file')} to add, ${files.updated} to ${update}, ${files.removed} to remove; ${formatBytes(plan.downloadSize)} to download, ${formatBytes(plan.diskSpace)} of disk space needed`,
    ...edits,
  ];
}

export function nameApp({ app, name }: Pick<DownloadResult, 'app' | 'name'>): string {
  return name ? `${name} (app ${app})` : `app ${app}`;
}

export function describeBuild(one: Pick<DownloadResult, 'app' | 'name' | 'branch' | 'build'>): string {
  return `${nameApp(one)}, ${one.branch} build ${one.build}`;
}

/** A game's build, its Workshop items, or both. */
export function describeMirrored(one: Parameters<typeof describeBuild>[0] & { items?: unknown[] }): string {
  const items = one.items && plural(one.items.length, 'Workshop item');
  if (one.app === 0) return `a list of ${items ?? 'no items'}`;
  return items ? `${describeBuild(one)} with ${items}` : describeBuild(one);
}

const MOST_REASONS = 3;

export function describeSkipped(skipped: { id: number; reason: string }[]): string[] {
  const groups = [...groupBy(skipped, ({ reason }) => reason)].map(
    ([reason, some]) =>
      `${listSome(
        some.map(({ id }) => id),
        3,
      )} (${reason})`,
  );
  if (groups.length > MOST_REASONS) return [`  ${plural(skipped.length, 'depot')} left out; "steamdl info" says why`];
  return groups.length > 0 ? [`  Depots left out: ${groups.join(', ')}`] : [];
}

function modsLine(start: string, some: readonly { item: string; title: string }[]): string[] {
  return some.length > 0 ? [`  ${start}: ${listSome(some.map(nameItem))}`] : [];
}

export function describeLeftMods(left: Parameters<typeof modsLine>[1] = []): string[] {
  return modsLine('No longer in the list, and kept until you give --prune', left);
}

function describeMods({
  items = [],
  left = [],
  removed = [],
  olderItems = [],
  plan,
  staged,
}: DownloadResult): string[] {
  const isToCome = plan || staged;
  const changed = items.filter((item) => item.changed);
  return [
    ...modsLine(`${changed.length} of ${plural(items.length, 'mod')} ${isToCome ? 'to change' : 'changed'}`, changed),
    ...modsLine(
      'Back to an older version',
      changed.filter(({ item }) => olderItems.includes(item)),
    ),
    ...modsLine(isToCome ? 'To remove' : 'Removed', removed),
    ...describeLeftMods(left),
  ];
}

function describeChange([done, toDo]: [string, string], result: DownloadResult): string[] {
  const { previous, build, changed, out, skipped, plan } = result;
  const subject = describeBuild(result);
  const heading =
    previous === null
      ? `${plan ? 'Would install' : 'Installed'} ${subject} in ${out}`
      : `${plan ? `Would ${toDo}` : done} ${subject} in ${out}${previous === build ? '' : `, from build ${previous}`}`;
  return [
    ...describeInstall(subject, result, heading),
    ...describeMods(result),
    ...(changed && previous === null ? describeSkipped(skipped) : []),
  ];
}

/** The build stays, and every mod that changes goes to an earlier version. */
function hasOnlyOlderMods({ previous, build, items = [], olderItems }: DownloadResult): boolean {
  return previous === build && olderItems?.length === items.filter(({ changed }) => changed).length;
}

export function describeDownload(result: DownloadResult): string[] {
  const older = result.older || hasOnlyOlderMods(result);
  if (result.staged) {
    const [, ...details] = describeInstall('', { ...result, changed: true, older });
    const way = result.older && result.previous ? `, to go back from build ${result.previous}` : '';
    return [
      `Staged ${describeBuild(result)} in ${result.out}${way}. Switch to it with "steamdl apply"`,
      ...details,
      ...describeMods(result),
    ];
  }
  if (result.undone) return [`Went back to ${describeBuild(result)} in ${result.out}`];
  const to = result.older ? 'back to' : 'back to older mods of';
  if (older) return describeChange([`Went ${to}`, `go ${to}`], { ...result, older });
  return describeChange(result.previous === result.build ? ['Updated', 'update'] : ['Updated to', 'update to'], result);
}

export function describeRollback(result: DownloadResult): string[] {
  const way = result.build > (result.previous ?? 0) ? 'forward' : 'back';
  return describeChange([`Went ${way} to`, `go ${way} to`], result);
}

export function describeItem(result: ItemResult): string[] {
  const subject = nameItem(result);
  const heading = `${result.plan ? 'Would go' : 'Went'} back to an older version of ${subject} in ${result.out}`;
  return describeInstall(subject, result, result.older ? heading : undefined);
}

export function describeItemRollback(result: ItemResult): string[] {
  const subject = nameItem(result);
  return describeInstall(subject, result, `${result.plan ? 'Would roll' : 'Rolled'} back ${subject} in ${result.out}`);
}

const MOST_IDLE_ITEMS = 5;

/** A line or more for each item, except that many with nothing to tell are only counted. */
export function describeItems<T>(items: T[], isIdle: (item: T) => boolean, describe: (item: T) => string[]): string[] {
  const others = items.filter((item) => !isIdle(item));
  const idle = items.length - others.length;
  if (idle <= MOST_IDLE_ITEMS) return items.flatMap(describe);
  return [...others.flatMap(describe), `${idle} ${others.length > 0 ? 'other ' : ''}items are up to date`];
}

export function describeLeft(left: LeftItem[]): string[] {
  if (left.length === 0) return [];
  return [
    `No longer requested: ${listSome(left.map(nameItem))}`,
    '  To remove such items: steamdl workshop --prune -o <dir>',
  ];
}
