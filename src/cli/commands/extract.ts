import { formatBytes, plural } from '../../base/text.js';
import { BRANCH, CONNECTION, DEPOTS, EXCLUDING, EXTRACTING, LOCKED, SOURCE } from '../../targets/options.js';
import type { ExtractResult } from '../../tasks/extract.js';
import { command } from '../command.js';
import { withClient } from '../connect.js';
import { describeBuild } from '../text/describe-install.js';
import { withTypedPath } from '../text/typed-path.js';

function describe(result: ExtractResult, isDryRun: boolean | undefined): string[] {
  const { added, updated, removed, changed, out, bytes } = result;
  if (!changed) return [`Nothing to change in ${out} for ${describeBuild(result)}`];
  const counts = `${plural(added.length, 'file')} added, ${updated.length} updated, ${removed.length} removed`;
  if (!isDryRun)
    return [
      `Extracted from ${describeBuild(result)} into ${out}`,
      `  ${counts}; ${formatBytes(bytes.downloaded)} downloaded`,
    ];
  const lines = (mark: string, paths: string[]): string[] => paths.map((path) => `  ${mark} ${path}`);
  return [
    `Would extract from ${describeBuild(result)} into ${out}`,
    ...lines('+', added),
    ...lines('~', updated),
    ...lines('-', removed),
  ];
}

export const extractCommand = command({
  usage: 'extract <app> <pattern...>',
  summary: 'write some files of a build, or of a VPK in it, to a plain folder',
  flags: { ...EXTRACTING, ...BRANCH, ...DEPOTS, ...EXCLUDING, ...SOURCE, ...LOCKED, ...CONNECTION },
  examples: ["extract 730 '*.inf' 'game/csgo/pak01_dir.vpk/scripts/items/**' -o tracked --delete"],
  async run(invocation) {
    const { extract } = await import('../../tasks/extract.js');
    const {
      args: [app = '', ...patterns],
      flags: { dryRun },
    } = invocation;
    const { result, error } = await withClient(invocation, (run, options) => extract(run, app, patterns, options));
    const text = withTypedPath(invocation, (one: ExtractResult) => describe(one, dryRun));
    return {
      json: result ?? {},
      text: () => (result && (result.changed || !error) ? text(result) : []),
      errors: error && [error],
      summary: !dryRun,
    };
  },
});
