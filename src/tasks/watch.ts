import { existsSync } from 'node:fs';
import type { SteamdlError } from '../base/errors.js';
import { Folder } from '../install/record/folder.js';
import type { Run } from '../run/client.js';
import type { FollowingOrder } from '../run/mirrors/following.js';
import { type AppOutcome, type Outcome, settle } from '../run/outcome.js';
import { orderFor, type WatchedTarget } from '../watch/targets.js';
import { type Update, Watcher, type WatchHooks } from '../watch/watcher.js';
import { type DownloadResult, download } from './download.js';
import { type MirroredOrPlanned, mirrorOrPreview } from './mirror.js';
import { type WorkshopResult, workshop } from './workshop.js';

/** One update. `error` is a failure of it as a whole. */
export type WatchResult = { error?: SteamdlError } & (
  | { kind: 'install'; apps: AppOutcome<DownloadResult>[] }
  | { kind: 'mirror'; apps: AppOutcome<MirroredOrPlanned>[] }
  | ({ kind: 'workshop' } & WorkshopResult)
);

async function runTask(run: Run, targets: WatchedTarget[], isFromConfig: boolean | undefined): Promise<WatchResult> {
  const [{ kind }] = targets as [WatchedTarget];
  const order = { ...orderFor(targets), isFromConfig };
  const attempt = <T>(task: () => Promise<T>): Promise<Outcome<T>> =>
    settle(run, async () => ({ result: await task() }));
  if (kind === 'workshop') {
    const { result, ...failure } = await attempt(() => workshop(run, [], order.options));
    return { kind, items: [], left: [], removed: [], ...result, ...failure };
  }
  if (kind === 'mirror') {
    const { result = [], ...failure } = await attempt(() => mirrorOrPreview(run, order));
    return { kind, apps: result, ...failure };
  }
  const { result = [], ...failure } = await attempt(() => download(run, order));
  return { kind, apps: result, ...failure };
}

/** A command that fails once the switch is over has given its verdict, and another try would only stop the server again. */
function worthRetrying({ app, result, error }: AppOutcome<{ out: string }>): SteamdlError | undefined {
  const isOver =
    result && error?.code === 'command' && !existsSync(new Folder(result.out).paths.switching(String(app)));
  return isOver ? undefined : error;
}

function judge(result: WatchResult, targets: WatchedTarget[]): Update<WatchResult> {
  const outcomes: AppOutcome<{ out: string; changed: boolean }>[] =
    result.kind === 'workshop' ? result.items : result.apps;
  // Outcomes are in the order of the targets, unless a folder holds several or a mirror has skipped some.
  const outcomesOf = ({ request }: WatchedTarget, at: number): typeof outcomes =>
    request && outcomes.length === targets.length
      ? outcomes.slice(at, at + 1)
      : outcomes.filter(({ app }) => !request || app === request.app);
  return {
    result,
    changed: outcomes.some((outcome) => outcome.result?.changed),
    errors: [result, ...outcomes].flatMap(({ error }) => error ?? []),
    unfinished: targets.map((target, at) => result.error ?? outcomesOf(target, at).map(worthRetrying).find(Boolean)),
  };
}

/** Does what `download`, `mirror` or `workshop` would, now and whenever there is something new. */
export function watch(run: Run, order: FollowingOrder, hooks: Omit<WatchHooks<WatchResult>, 'update'>): Promise<never> {
  const update = async (own: Run, targets: WatchedTarget[]): Promise<Update<WatchResult>> =>
    judge(await runTask(own, targets, order.isFromConfig), targets);
  return run.client.link.retryPolicy.hushed(() => new Watcher(run, order, { ...hooks, update }).run());
}
