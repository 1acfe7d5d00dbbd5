import { unique } from '../../base/collections.js';
import { formatBytes, listSome, nameItem, plural } from '../../base/text.js';
import { out } from '../../targets/options.js';
import type { Status } from '../../tasks/status.js';
import { type Answer, command, dirsOf, type Invocation } from '../command.js';
import { withoutAccount } from '../connect.js';
import { errorJson } from '../output.js';
import { describeBuild, nameApp } from '../text/describe-install.js';
import { withTypedPaths } from '../text/typed-path.js';

function describeTarget(target: Status['targets'][number], where: string): string[] {
  const { kind, app, item = '', name, branch, build, previous, rejected, partial, modified, missing } = target;
  const { pending, held, builds, dates } = target;
  if (target.game !== undefined)
    return [
      `  Mod: ${nameItem({ item, title: name })} in ${target.out}${target.left ? ', no longer in the list' : ''}`,
    ];
  const others = kind === 'cloud' ? `Cloud files of app ${app}` : nameItem({ item, title: name });
  const when = (word: string, time: string | null): string =>
    time ? ` ${word} ${time.slice(0, 16).replace('T', ' ')} UTC` : '';
  const installed =
    build === null
      ? `${nameApp(target)}, not installed yet`
      : describeBuild({ app, name, branch: branch ?? '', build });
  return [
    `${kind === 'app' ? installed : others}${where}`,
    ...(dates.installed && kind === 'app' ? [`  Installed${when('on', dates.installed)}`] : []),
    ...(pending === null
      ? []
      : [
          `  ${pending === build ? 'An update' : `Build ${pending}`} was staged${when('on', dates.staged)}, and waits for "steamdl apply"`,
        ]),
    ...(held ? [`  Held${when('since', dates.held)}: it takes no update`] : []),
    ...(previous === null
      ? []
      : [`  A rollback ${previous === build ? 'undoes the last update, within' : 'goes to'} build ${previous}`]),
    ...(builds.length > 1 ? [`  Kept for rollback --to: ${unique(builds).join(', ')}`] : []),
    ...(rejected.length > 0 ? [`  Rolled back from build ${rejected.join(', ')}, which updates will skip`] : []),
    ...(partial ? ['  Only some files were updated to this build'] : []),
    ...(modified.length > 0 ? [`  Modified: ${listSome(modified)}`] : []),
    ...(missing.length > 0 ? [`  Missing: ${listSome(missing)}`] : []),
  ];
}

/** A mirror's targets are the builds that are the latest for some system. */
async function mirrorStatus(invocation: Invocation, address: string): Promise<Answer> {
  const { listMirror } = await import('../../tasks/list-mirror.js');
  const { builds, items } = await withoutAccount(invocation, (run) => listMirror(run, address));
  const latest = builds.filter(({ latestFor }) => latestFor.length > 0);
  const targets = latest.map(({ app, name, branch, build, latestFor }) => {
    return { kind: 'mirror', app, name, branch, build, previous: null, modified: [], latestFor };
  });
  const text = (): string[] => [
    ...latest.map((one) => `${describeBuild(one)}: the latest for ${one.latestFor.join(', ')}`),
    `A mirror of ${plural(builds.length, 'build')}${items ? ` and ${plural(items.length, 'item version')}` : ''}, which "steamdl mirror list" shows`,
  ];
  return { json: { targets }, text };
}

export const statusCommand = command({
  usage: 'status [dir...]',
  summary: 'show what an install, a folder of mods or a mirror holds',
  flags: out('the folder (the same as [dir])'),
  examples: ['status ./server', 'status /srv/* --json'],
  async run(invocation) {
    const { findFolders } = await import('../../tasks/connect.js');
    const { holdsMirror } = await import('../../tasks/folder-kind.js');
    const dirs = dirsOf(invocation);
    const roots = (await findFolders(dirs, invocation.report)).map(({ out }) => out);
    const [root = '.'] = roots;
    if (roots.length === 1 && (await holdsMirror(root))) return mirrorStatus(invocation, root);
    const { status } = await import('../../tasks/status.js');
    const { status: json, failures } = await status(invocation, roots);
    const costs = Object.entries({
      Backups: json.backups,
      'Rollback data': json.rollback,
      'Staged files': json.staged,
    });
    const text = (): string[] => [
      ...json.targets.flatMap(
        withTypedPaths(dirs, (target) => describeTarget(target, roots.length > 1 ? ` in ${target.out}` : '')),
      ),
      ...costs.flatMap(([name, { files, bytes }]) =>
        files > 0 ? `${name}: ${plural(files, 'file')}, ${formatBytes(bytes)}` : [],
      ),
    ];
    const failed = failures.map(({ out, error }) => ({ out, error: errorJson(error) }));
    return {
      json: { ...json, ...(failed.length > 0 && { failures: failed }) },
      text,
      errors: failures.map(({ error }) => error),
    };
  },
});
