import { HOLDING, out } from '../../targets/options.js';
import type { HoldResult } from '../../tasks/hold.js';
import { type Command, command, dirsOf } from '../command.js';
import { withoutAccount } from '../connect.js';
import { answerFor } from '../outcomes.js';
import { withTypedPaths } from '../text/typed-path.js';

function holding(name: string, summary: string, held: boolean): Command {
  return command({
    usage: `${name} [dir...]`,
    summary,
    flags: { ...HOLDING, ...out('the folder (the same as [dir])') },
    examples: [`${name} ./server`],
    async run(invocation) {
      const [{ hold }, { findFolders }] = await Promise.all([
        import('../../tasks/hold.js'),
        import('../../tasks/connect.js'),
      ]);
      const { flags, report } = invocation;
      const folders = await findFolders(dirsOf(invocation), report);
      const outcomes = await withoutAccount(invocation, (run) => hold(run, folders, held, flags));
      const describe = ({ out, changed }: HoldResult): string[] => {
        const [already, done, toDo] = held
          ? ['Already held', 'Held', 'hold']
          : ['Not held', 'No longer held', 'stop holding'];
        return [`${changed ? (flags.dryRun ? `Would ${toDo}` : done) : already}: ${out}`];
      };
      return { ...answerFor(outcomes, withTypedPaths(dirsOf(invocation), describe)), summary: !flags.dryRun };
    },
  });
}

export const holdCommand = holding('hold', 'keep a folder at its build: it takes no update', true);
export const unholdCommand = holding('unhold', 'let a held folder take updates again', false);
