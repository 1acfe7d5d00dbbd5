import { SteamdlError } from '../../base/errors.js';
import { plural } from '../../base/text.js';
import { out } from '../../targets/options.js';
import { command, folderOf } from '../command.js';
import { withoutAccount } from '../connect.js';
import { verdictOn } from '../text/findings.js';
import { asTyped } from '../text/typed-path.js';

function notIndexed(mirror: string, paths: string[]): SteamdlError {
  return new SteamdlError('content', `Found ${plural(paths.length, 'file')} that no index lists in ${mirror}.`, {
    hint: 'If it is being copied, let that finish, or restore apps/. "mirror prune --force" deletes such files.',
  });
}

export const mirrorVerifyCommand = command({
  usage: 'mirror verify [dir]',
  summary: "check a mirror's files against its index, offline and with no key",
  flags: { ...out('the mirror (the same as [dir])') },
  examples: ['mirror verify ./mirror'],
  async run(invocation) {
    const { verifyMirror } = await import('../../tasks/verify-mirror.js');
    const { mirror, builds, checked, ...findings } = await withoutAccount(invocation, (run) =>
      verifyMirror(run, folderOf(invocation)),
    );
    const place = asTyped(mirror, folderOf(invocation));
    const hint = 'Fetch them again with: steamdl mirror --verify -o <dir>';
    const verdict = verdictOn(place, findings, `${plural(checked, 'file')} of ${plural(builds, 'build')}`, hint);
    const { missing, damaged, unindexed } = findings;
    const isOnlyUnindexed = unindexed.length > 0 && missing.length + damaged.length === 0;
    return isOnlyUnindexed ? { ...verdict, errors: [notIndexed(place, unindexed)] } : verdict;
  },
});
