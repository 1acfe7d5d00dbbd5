import { formatBytes, plural } from '../../base/text.js';
import {
  ARCHIVING,
  BRANCH,
  CONNECTION,
  DEPOTS,
  LOCKED,
  MIRRORING,
  out,
  SEVERAL,
  SOURCE,
  WORKSHOP,
} from '../../targets/options.js';
import type { MirrorResult } from '../../tasks/mirror.js';
import { command } from '../command.js';
import { withApps } from '../connect.js';
import { answerFor } from '../outcomes.js';
import { describeMirrored, describeSkipped } from '../text/describe-install.js';
import { withTypedPath } from '../text/typed-path.js';

/** What was left out is told when the app is named or new to the mirror, and not for each build that follows. */
function describe(result: MirrorResult, isNamed: boolean): string[] {
  const { changed, listed, out, chunks, bytes, skipped } = result;
  if (listed && !changed) return [`${describeMirrored(result)} is already in ${out}`];
  return [
    `${listed ? 'Mirrored' : 'Stored one shard of'} ${describeMirrored(result)} in ${out}`,
    `  ${chunks.added} of ${plural(chunks.total, 'chunk')} new; ${formatBytes(bytes.downloaded)} downloaded`,
    ...(listed ? [] : ['  Not listed yet: the last shard to finish adds the build to the index']),
    ...(isNamed || chunks.added === chunks.total ? describeSkipped(skipped) : []),
  ];
}

export const mirrorCommand = command({
  usage: 'mirror [app...]',
  summary: 'store builds in a folder or bucket, each chunk only once',
  flags: {
    ...MIRRORING,
    ...BRANCH,
    ...DEPOTS,
    ...SEVERAL,
    ...ARCHIVING,
    ...SOURCE,
    ...LOCKED,
    ...WORKSHOP,
    ...out("the mirror's folder, or s3://bucket/prefix"),
    ...CONNECTION,
  },
  examples: [
    'mirror 740 --os all -o ./mirror',
    'mirror 740 -o s3://bucket/steam --shard 1/4',
    'mirror 233780 --workshop mods.txt -o ./mirror',
    'mirror 740 --manifests builds.csv -o ./mirror',
    'download 740 --from ./mirror -o ./server',
    'mirror prune ./mirror --keep-last 5',
  ],
  async run(invocation) {
    const { mirrorAny } = await import('../../tasks/mirror.js');
    const { namedApps } = await import('../../tasks/connect.js');
    const isUnnamed = namedApps(invocation.args).length === 0;
    const outcomes = await withApps(
      invocation,
      (run, order) => mirrorAny(run, { ...order, isFromConfig: isUnnamed && order.apps.length > 0 }),
      ['out', 'dryRun', 'from', 'offline', 'build'],
    );
    return {
      ...answerFor(
        outcomes,
        withTypedPath(invocation, (result: MirrorResult) => describe(result, invocation.args.length > 0)),
      ),
      summary: true,
    };
  },
});
