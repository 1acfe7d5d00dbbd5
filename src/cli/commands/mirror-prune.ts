import { formatBytes, nameItem, plural } from '../../base/text.js';
import { out, PRUNING } from '../../targets/options.js';
import { command, folderOf } from '../command.js';
import { withoutAccount } from '../connect.js';
import { describeBuild } from '../text/describe-install.js';

export const mirrorPruneCommand = command({
  usage: 'mirror prune [dir]',
  summary: 'remove old builds, and the chunks that only they need',
  flags: { ...PRUNING, ...out('the mirror (the same as [dir])') },
  examples: ['mirror prune ./mirror --keep-last 5'],
  async run(invocation) {
    const { pruneMirror } = await import('../../tasks/prune-mirror.js');
    const { keepLast, named, dryRun, force, wait } = invocation.flags;
    const json = await withoutAccount(invocation, (run) =>
      pruneMirror(run, folderOf(invocation), { keepLast, named, dryRun, force, wait }),
    );
    const verb = dryRun ? 'Would remove' : 'Removed';
    const text = (): string[] => [
      ...json.removed.map((build) => `${verb} ${describeBuild(build)}`),
      ...(json.items ?? []).map((one) => `${verb} ${nameItem(one)}, as mirrored on ${one.mirrored.slice(0, 10)}`),
      ...(json.named ?? []).map(
        ({ app, id, manifest }) =>
          `${dryRun ? 'Would stop' : 'Stopped'} keeping the named manifest ${id}:${manifest} of app ${app}`,
      ),
      json.removed.length + (json.items?.length ?? 0) + json.files === 0
        ? 'Nothing to remove'
        : `${verb} ${plural(json.files, 'file')}, ${formatBytes(json.bytes)}`,
    ];
    return { json, text, summary: !dryRun };
  },
});
