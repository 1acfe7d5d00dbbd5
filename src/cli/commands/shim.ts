import { usageError } from '../../base/errors.js';
import { absolutePath, expandHome } from '../../base/paths.js';
import { SHIMMING } from '../../targets/options.js';
import { command } from '../command.js';
import { describeWords, wordsOf } from '../compat/launcher-flags.js';
import { withoutAccount } from '../connect.js';
import { asTyped } from '../text/typed-path.js';

function describeFlags(now: string[], before: string[]): string[] {
  const lines = now.length > 0 ? [`The launchers give every download: ${describeWords(now)}`] : [];
  if (before.length === 0 || before.join('\0') === now.join('\0')) return lines;
  return [...lines, `${now.length > 0 ? 'Replaced' : 'Removed'} the earlier flags: ${describeWords(before)}`];
}

export const shimCommand = command({
  usage: 'shim <dir> [flags...]',
  summary: 'write launchers named steamcmd.sh, steamcmd and DepotDownloader',
  flags: SHIMMING,
  isOnlyForShells: true,
  examples: [
    'shim ~/steamcmd',
    'shim /opt/steamcmd --force',
    'shim ~/steamcmd -- --cache /var/cache/steamdl --wait 600',
  ],
  async run(invocation) {
    const [dir = ''] = invocation.args;
    if (dir.trim() === '') throw usageError('The folder was given an empty name.');
    const { server: typed } = invocation.flags;
    const server = typed && absolutePath(expandHome(typed));
    const { nameServer } = await import('../compat/steamcmd/known-folders.js');
    const { storable, writeLaunchers } = await import('../compat/shim.js');
    const flags = storable(invocation.launch?.flags ?? {});
    const words = wordsOf(flags);
    if (words.length > 0) {
      const { checkForLater } = await import('../../tasks/check-options.js');
      await withoutAccount({ ...invocation, flags }, (run) => checkForLater(run, flags));
    }
    const json = await writeLaunchers(expandHome(dir), invocation.flags.force ?? false, words);
    const earlier = await nameServer(expandHome(dir), server);
    const text = (): string[] => [
      ...json.moved.map((path) => `Kept the earlier program as ${asTyped(path, dir)}`),
      ...json.written.map((path) => `Wrote ${asTyped(path, dir)}`),
      ...describeFlags(json.flags, json.previousFlags),
      ...(server
        ? [`app_info_print answers for ${server}`]
        : earlier
          ? [`Removed the earlier --server ${earlier}`]
          : []),
    ];
    return { json, text, summary: true };
  },
});
