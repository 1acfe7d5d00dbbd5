import { asSteamdlError } from '../../base/errors.js';
import type { Report } from '../../base/events.js';
import { MIRRORING, type TargetOptions, WATCHING } from '../../targets/options.js';
import type { MirroredOrPlanned } from '../../tasks/mirror.js';
import type { WatchResult } from '../../tasks/watch.js';
import type { ItemResult } from '../../tasks/workshop.js';
import { type Answer, command, type Invocation } from '../command.js';
import { withApps } from '../connect.js';
import { freeMemory } from '../free-memory.js';
import { answerFor } from '../outcomes.js';
import { errorJson, Output } from '../output.js';
import {
  describeDownload,
  describeItem,
  describeItems,
  describeLeft,
  describeMirrored,
} from '../text/describe-install.js';
import { printableJson } from '../text/printable.js';
import { withTypedPath } from '../text/typed-path.js';
import { shown } from '../text/wrap.js';
import { downloadCommand } from './download.js';

/** As for `mirror`: in steamdl.json these describe an install. */
const NOT_FOR_MIRRORS: (keyof TargetOptions)[] = [
  ...([
    'out',
    'dryRun',
    'from',
    'offline',
    'build',
    'include',
    'exclude',
    'filelist',
    'archive',
    'appmanifest',
  ] as const),
  ...(['stage', 'beforeSwitch', 'afterSwitch', 'healthCheck', 'commandTimeout'] as const),
];

function describeMirroring(result: MirroredOrPlanned): string[] {
  const [build, { changed, plan, out }] = [describeMirrored(result), result];
  return [changed ? `${plan ? 'Would mirror' : 'Mirrored'} ${build} in ${out}` : `${build} is already in ${out}`];
}

function answerOf(invocation: Invocation, result: WatchResult): Answer {
  if (result.kind === 'install') return answerFor(result.apps, withTypedPath(invocation, describeDownload));
  if (result.kind === 'mirror') return answerFor(result.apps, withTypedPath(invocation, describeMirroring));
  const { items, left, removed } = result;
  const describe = withTypedPath(invocation, describeItem);
  const answer = answerFor(items, describe, 'items');
  const done = items.flatMap((item) => item.result ?? []);
  const isIdle = ({ changed, modified }: ItemResult): boolean => !changed && modified.length === 0;
  const text = (): string[] => [...describeItems(done, isIdle, describe), ...describeLeft(left)];
  return { ...answer, json: { ...answer.json, left, removed }, text };
}

/** Prints each result as it comes, and shows progress only while there is any. */
class Log {
  #output: Output;
  #showsProgress = false;
  #hasWorked = false;

  constructor(private readonly invocation: Invocation) {
    this.#output = invocation.output;
  }

  readonly report: Report = (event) => {
    this.#showsProgress ||= !('message' in event);
    this.#output.report(event);
  };

  async print(result: WatchResult): Promise<void> {
    const { json, quiet, dryRun } = this.invocation.flags;
    const answer = answerOf(this.invocation, result);
    const errors = [...(result.error ? [result.error] : []), ...(answer.errors ?? [])];
    this.#hasWorked = true;
    await this.#endProgress();
    if (json) printLine({ ...answer.json, error: errors[0] && errorJson(errors[0]) });
    else if (!quiet || dryRun) for (const line of answer.text()) process.stdout.write(shown(line, process.stdout));
    for (const error of errors) this.#output.fail(error);
  }

  async idle(): Promise<void> {
    await this.#endProgress();
    if (this.#hasWorked) await freeMemory().catch(() => {});
    this.#hasWorked = false;
  }

  async #endProgress(): Promise<void> {
    if (!this.#showsProgress) return;
    const { flags } = this.invocation;
    this.close();
    this.#showsProgress = false;
    this.#output = new Output(flags, [flags.out ?? [], flags.from ?? []].flat());
    await this.#output.open();
  }

  close(): void {
    this.#output.close();
  }
}

function printLine(document: object): void {
  process.stdout.write(`${printableJson(document)}\n`);
}

async function keepWatching(invocation: Invocation, log: Log): Promise<never> {
  const { watch } = await import('../../tasks/watch.js');
  const { namedApps } = await import('../../tasks/connect.js');
  const { holdsMirror } = await import('../../tasks/folder-kind.js');
  const { args, flags } = invocation;
  const isMirror = flags.out !== undefined && (await holdsMirror(flags.out));
  const hooks = { onResult: (result: WatchResult) => log.print(result), onIdle: () => log.idle() };
  return withApps(
    { ...invocation, report: log.report },
    (run, order) => watch(run, { ...order, isFromConfig: namedApps(args).length === 0 }, hooks),
    isMirror ? NOT_FOR_MIRRORS : [],
  );
}

export const watchCommand = command({
  usage: 'watch [app...]',
  summary: 'keep running, and update whenever there is something new',
  flags: { ...WATCHING, ...downloadCommand.flags, withKeys: MIRRORING.withKeys },
  examples: [
    'watch -o ./server --stage',
    "watch -o ./server --before-switch './stop.sh' --after-switch './start.sh'",
    'watch -o ./mirror --interval 300',
  ],
  ignores: downloadCommand.ignores,
  async run(invocation) {
    const { flags, signal } = invocation;
    const log = new Log(invocation);
    const error = await keepWatching(invocation, log).catch((thrown: unknown) =>
      asSteamdlError(signal.aborted ? signal.reason : thrown),
    );
    log.close();
    if (flags.json) printLine({ error: errorJson(error) });
    // That line stands in for the indented document with which other commands end.
    flags.json = false;
    throw error;
  },
});
