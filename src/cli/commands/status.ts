import { formatBytes, listSome, plural } from '../../base/text.js';
import { out } from '../../targets/options.js';
import type { Status } from '../../tasks/status.js';
import { type Answer, command, folderOf, type Invocation } from '../command.js';
import { withoutAccount } from '../connect.js';
import { describeBuild, nameItem } from '../text/describe-install.js';

function describeTarget(target: Status['targets'][number]): string[] {
  const { kind, app, item = '', name, branch, build, previous, rejected, partial, modified, missing } = target;
  const others = kind === 'cloud' ? `Cloud files of app ${app}` : nameItem({ item, title: name });
  return [
    branch === null || build === null ? others : describeBuild({ app, name, branch, build }),
    ...(previous === null ? [] : [`  A rollback goes to build ${previous}`]),
    ...(rejected.length > 0 ? [`  Rolled back from build ${rejected.join(', ')}, which updates will skip`] : []),
    ...(partial ? ['  Only some files were updated to this build'] : []),
    ...(modified.length > 0 ? [`  Modified: ${listSome(modified)}`] : []),
    ...(missing.length > 0 ? [`  Missing: ${listSome(missing)}`] : []),
  ];
}

/** A mirror's targets are the builds that are the latest for some system. */
async function mirrorStatus(invocation: Invocation, address: string): Promise<Answer> {
  const { listMirror } = await import('../../tasks/list-mirror.js');
  const { builds } = await withoutAccount(invocation, (run) => listMirror(run, address));
  const latest = builds.filter(({ latestFor }) => latestFor.length > 0);
  const targets = latest.map(({ app, name, branch, build, latestFor }) => {
    return { kind: 'mirror', app, name, branch, build, previous: null, modified: [], latestFor };
  });
  const text = (): string[] => [
    ...latest.map((one) => `${describeBuild(one)}: the latest for ${one.latestFor.join(', ')}`),
    `A mirror of ${plural(builds.length, 'build')}, which "steamdl mirror list" shows`,
  ];
  return { json: { targets }, text };
}

export const statusCommand = command({
  usage: 'status [dir]',
  summary: 'show what an install, a folder of mods or a mirror holds',
  flags: out('the folder (the same as [dir])'),
  examples: ['status ./server'],
  async run(invocation) {
    const root = folderOf(invocation);
    if (await (await import('../../tasks/folder-kind.js')).holdsMirror(root)) return mirrorStatus(invocation, root);
    const { status } = await import('../../tasks/status.js');
    const json = await status(invocation, root);
    const costs = Object.entries({
      Backups: json.backups,
      'Rollback data': json.rollback,
      'Staged files': json.staged,
    });
    const text = (): string[] => [
      ...json.targets.flatMap(describeTarget),
      ...costs.flatMap(([name, { files, bytes }]) =>
        files > 0 ? `${name}: ${plural(files, 'file')}, ${formatBytes(bytes)}` : [],
      ),
    ];
    return { json, text };
  },
});
