import { definedOnly } from '../base/collections.js';
import { usageError } from '../base/errors.js';
import { absolutePath } from '../base/paths.js';
import { ModsFolder } from '../install/mods/folder.js';
import { holdsInstall } from '../install/mods/parts.js';
import { foldersNamed } from '../install/mods/scan.js';
import type { Run } from '../run/client.js';
import { holdsItems, holdsMirror } from '../run/folder-kind.js';
import { addressOf, mirrorRequests, withoutOwnSource } from '../run/mirrors/requests.js';
import { resultOf } from '../run/outcome.js';
import { findRequests } from '../run/requests/find-requests.js';
import { flagOf } from '../targets/option-kinds.js';
import { COMMANDS, EXPORTING, FILES, STAGING, type TargetOptions } from '../targets/options.js';
import type { AppRequest } from '../targets/request.js';
import type { Order } from '../targets/settings.js';
import { askedBy, idsOf } from '../workshop/look-up.js';
import { takesRequired } from '../workshop/wanted.js';

export type Kind = 'install' | 'mirror' | 'workshop';

/** What is updated as one: an app that was named, or all that a folder remembers. */
export interface WatchedTarget {
  readonly kind: Kind;
  readonly options: TargetOptions;
  /** Absent for a folder. */
  readonly request?: AppRequest;
}

/** What to watch for a target. */
export interface Subjects {
  readonly requests: readonly AppRequest[];
  readonly items: readonly string[];
  readonly withRequired?: boolean;
}

/** Whoever counts on one of these would be harmed if it were passed over in silence. */
const NOT_OBEYED: Record<Kind, { names: string[]; by: string }> = {
  install: { names: [], by: 'an install' },
  mirror: { names: Object.keys({ ...STAGING, ...COMMANDS, ...EXPORTING, ...FILES }), by: 'a mirror' },
  workshop: {
    names: Object.keys({ ...STAGING, ...COMMANDS, ...EXPORTING }).concat('build', 'workshop', 'workshopOut'),
    by: 'a folder of Workshop items',
  },
};

function checkTarget({ kind, options }: WatchedTarget): void {
  const { names, by } = NOT_OBEYED[kind];
  const [name] = Object.entries(options).find(([key, value]) => value && names.includes(key)) ?? [];
  if (name) throw usageError(`${flagOf(name)} does not go with ${by}, which ${options.out ?? 'this folder'} is.`);
}

async function kindOf(out: string): Promise<Kind> {
  if (await holdsMirror(out)) return 'mirror';
  return (await holdsItems(out)) && !(await holdsInstall(out)) ? 'workshop' : 'install';
}

async function namedTarget(request: AppRequest): Promise<WatchedTarget> {
  const isMirror = request.out !== undefined && (await holdsMirror(addressOf(request)));
  return { kind: isMirror ? 'mirror' : 'install', options: request, request };
}

export async function findTargets(run: Run, order: Order): Promise<WatchedTarget[]> {
  const options = definedOnly(order.options);
  const targets =
    order.apps.length > 0
      ? await Promise.all((await findRequests(run, order)).map((outcome) => namedTarget(resultOf(outcome))))
      : [{ kind: await kindOf(options.out ?? '.'), options }];
  targets.forEach(checkTarget);
  return targets;
}

/** One order for targets of one kind, so that all are staged before any server is stopped. */
export function orderFor(targets: readonly WatchedTarget[]): Order {
  const apps = targets.flatMap(({ request }) => request ?? []);
  const [{ kind, options }] = targets as [WatchedTarget];
  return { apps, options: apps.length > 0 ? {} : { ...(kind === 'mirror' && { out: '.' }), ...options } };
}

async function itemsIn(options: TargetOptions): Promise<Subjects> {
  const roots = await foldersNamed(absolutePath(options.out ?? '.'));
  const folders = await Promise.all(roots.map((root) => ModsFolder.open(root)));
  const requests = await Promise.all(
    folders.map(async (mods) => [...mods.requests, ...(await mods.impliedRequests())]),
  );
  // The update says what there is to say of a list.
  const named = idsOf(await askedBy(requests.flat(), () => {}));
  // What a UGC handle stands for never changes.
  const items = named.flatMap(({ id, ugc }) => (ugc ? [] : id));
  return { requests: [], items, withRequired: takesRequired(folders, options) };
}

export async function subjectsOf(run: Run, target: WatchedTarget): Promise<Subjects> {
  const { kind, options, request } = target;
  if (kind === 'workshop') return itemsIn(options);
  const found = request
    ? [{ result: request }]
    : await findRequests(run, orderFor([target]), kind === 'mirror' ? mirrorRequests : undefined);
  const requests = kind === 'mirror' ? await withoutOwnSource(run, found) : found;
  return { requests: requests.map((outcome) => resultOf(outcome)), items: [] };
}
