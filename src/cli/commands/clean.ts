import { formatBytes, plural } from '../../base/text.js';
import { CLEANING, out } from '../../targets/options.js';
import { command, folderOf } from '../command.js';

export const cleanCommand = command({
  usage: 'clean [dir]',
  summary: 'delete unfinished downloads, or also backups and rollback data',
  flags: { ...CLEANING, ...out('the folder (the same as [dir])') },
  examples: ['clean ./server', 'clean ./server --backups --rollback --dry-run'],
  async run(invocation) {
    const { clean } = await import('../../tasks/clean.js');
    const { dryRun } = invocation.flags;
    const json = await clean(invocation, folderOf(invocation), invocation.flags);
    const text = (): string[] => [
      json.files === 0
        ? 'Nothing to delete'
        : `${dryRun ? 'Would delete' : 'Deleted'} ${plural(json.files, 'file')}, ${formatBytes(json.bytes)}`,
    ];
    return { json, text, summary: !dryRun };
  },
});
