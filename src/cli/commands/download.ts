import { download } from '../../tasks/download.js';
import { findTargets } from '../../tasks/find-targets.js';
import type { Command } from '../command.js';
import { withClient } from '../connect.js';
import { describeBuild, describeInstall, describeSkipped } from '../describe-install.js';
import { answerFor } from '../outcomes.js';

export const command: Command = async (invocation) => {
  const { args, flags } = invocation;
  const outcomes = await withClient(invocation, async (run) => download(run, await findTargets(run, args, flags)));
  const answer = answerFor(outcomes, (result) => [
    ...describeInstall(describeBuild(result), result),
    ...(result.changed ? describeSkipped(result.skipped) : []),
  ]);
  return { ...answer, summary: !flags.dryRun };
};
