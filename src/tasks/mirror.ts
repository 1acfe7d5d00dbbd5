import { definedOnly } from '../base/collections.js';
import { usageError } from '../base/errors.js';
import type { Run } from '../run/client.js';
import { meansAllBranches, type Several, withLists } from '../run/mirrors/branches.js';
import { type MirroredOrPlanned, mirrorOrPreview } from '../run/mirrors/current.js';
import type { AppOutcome } from '../run/outcome.js';
import { checked, flagOf, type OptionSet, type Values } from '../targets/option-kinds.js';
import { ARCHIVING, DEPOTS, LOCKED, SOURCE, type TargetOptions, WORKSHOP } from '../targets/options.js';

export { type MirroredOrPlanned, type MirrorResult, mirror, mirrorOrPreview } from '../run/mirrors/current.js';

export type MirrorOptions = Omit<TargetOptions, keyof Several> & Several & Values<typeof ARCHIVING>;

interface MirrorOrder {
  apps: (MirrorOptions & { app: number | string })[];
  options: MirrorOptions;
  isFromConfig?: boolean;
}

/** The sheet or the other mirror says what each build holds. */
const CHOOSING: OptionSet = { ...DEPOTS, ...LOCKED, ...WORKSHOP, build: SOURCE.build };

function refuseMisfits(options: MirrorOptions): void {
  const flag = options.allBuilds ? '--all-builds' : '--manifests';
  const misfits = { ...CHOOSING, ...(options.allBuilds && { manifests: ARCHIVING.manifests }) };
  for (const [name, option] of Object.entries<OptionSet[string]>(misfits)) {
    const value = options[name as keyof MirrorOptions];
    const isDefault = value === undefined || value === Boolean(option.negated) || value === 'all';
    if (!isDefault)
      throw usageError(`${flagOf(name, option)} does not go with ${flag}, which takes each build as it is listed.`);
  }
  if (options.out === undefined) throw usageError('mirror needs its folder.', 'Give it with -o <dir>.');
}

const isArchiving = ({ manifests, allBuilds }: MirrorOptions): boolean => manifests !== undefined || Boolean(allBuilds);

/** All that `mirror` can be asked for: current builds, the builds of a sheet, or those of another mirror. */
export async function mirrorAny(run: Run, given: MirrorOrder): Promise<AppOutcome<MirroredOrPlanned>[]> {
  const order = { ...given, apps: given.apps.map(withLists), options: withLists(given.options) };
  if (![order.options, ...order.apps].some(isArchiving)) return mirrorOrPreview(run, order);
  run.client.pipeline.workers.start();
  const shared = definedOnly(order.options);
  const entries = order.isFromConfig ? [] : order.apps.map((one) => ({ ...one, ...shared }));
  const asked = (entries.length > 0 ? entries : [{ ...shared, app: undefined }]).map((one) => checked(ARCHIVING, one));
  asked.filter(isArchiving).forEach(refuseMisfits);
  if (shared.manifests !== undefined && entries.length !== 1)
    throw usageError('--manifests needs the name of one app.');
  const outcomes: AppOutcome<MirroredOrPlanned>[] = [];
  for (const { app, ...options } of asked) {
    if (options.allBuilds || app === undefined) {
      const { copyMirror } = await import('../run/mirrors/copy.js');
      outcomes.push(...(await copyMirror(run, app === undefined ? [] : [app], options)));
    } else if (options.manifests !== undefined) {
      if (meansAllBranches(options) || (options.branches?.length ?? 0) > 1)
        throw usageError('--manifests takes one branch.');
      const { mirrorSheet } = await import('../run/mirrors/sheet.js');
      outcomes.push(...(await mirrorSheet(run, { app, ...options }, options.manifests)));
    } else outcomes.push(...(await mirrorOrPreview(run, { apps: [{ app, ...options }], options: {} })));
  }
  return outcomes;
}
