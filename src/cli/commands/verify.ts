import { usageError } from '../../base/errors.js';
import { formatBytes, plural } from '../../base/text.js';
import { BACKUP, CONNECTION, DISK, FROM_MIRROR, IN_PLACE, NETWORK, out, REPAIR } from '../../targets/options.js';
import type { Answer, Invocation } from '../command.js';
import { command, folderOf, namesOf } from '../command.js';
import { withClient } from '../connect.js';
import { marked, verdictOn } from '../text/findings.js';
import { asTyped } from '../text/typed-path.js';
import { mirrorVerifyCommand } from './mirror-verify.js';

async function repairFolder(invocation: Invocation, root: string): Promise<Answer> {
  const { repair } = await import('../../tasks/repair.js');
  const json = await withClient(invocation, (run, options) => repair(run, root, options));
  const { repaired, kept, downloaded } = json;
  const text = (): string[] => [
    ...marked({ repaired, kept }),
    `${plural(repaired.length, 'file')} repaired, ${formatBytes(downloaded)} downloaded: ${asTyped(root, root)} is intact.`,
  ];
  return { json, text, summary: true };
}

const REPAIRING = { ...FROM_MIRROR, ...BACKUP, ...IN_PLACE, ...DISK, ...CONNECTION };

export const verifyCommand = command({
  usage: 'verify [dir]',
  summary: "check a folder's files against its record, offline",
  flags: {
    ...REPAIR,
    ...out('the folder (the same as [dir])'),
    ...REPAIRING,
  },
  examples: ['verify ./out', 'verify ./out --repair'],
  ignores({ args, flags }) {
    const reachesBucket = (args[0] ?? flags.out)?.includes('://');
    const held = ['offline', 'anonymous', ...(reachesBucket ? namesOf(NETWORK) : [])];
    return !flags.repair && { names: namesOf(REPAIRING, ...held), when: 'without --repair' };
  },
  async run(invocation) {
    const root = folderOf(invocation);
    if (await (await import('../../tasks/folder-kind.js')).holdsMirror(root)) {
      if (!invocation.flags.repair) return mirrorVerifyCommand.run(invocation);
      throw usageError('--repair is for an install, and this is a mirror.', 'Use: steamdl mirror --verify -o <dir>');
    }
    if (invocation.flags.repair) return repairFolder(invocation, root);
    const { verify } = await import('../../tasks/verify.js');
    const { checked, ...findings } = await verify(invocation, root);
    return verdictOn(
      asTyped(root, root),
      findings,
      plural(checked, 'file'),
      'Restore them with --repair. Files that you edited are saved first.',
    );
  },
});
