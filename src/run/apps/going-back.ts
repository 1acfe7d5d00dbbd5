// Telling a step back from an update. Why it is offered cannot be known: Steam too moves branches to lower build ids.

import type { Report } from '../../base/events.js';
import { sameName } from '../../base/text.js';
import type { AppTarget } from '../../content/target.js';
import type { InstallRecord, Intent } from '../../install/record/record.js';
import type { TargetOptions } from '../../targets/options.js';

interface Build {
  readonly branch: string;
  readonly build: number;
}

interface Version {
  readonly origin?: string;
  readonly updated?: number;
}

/** Each key is absent unless it has something to tell. */
export interface GoingBack {
  /** The build is a lower one of the branch that the folder had. */
  older?: boolean;
  /** The mods that go to an earlier version. */
  olderItems?: string[];
}

/** Build ids of different branches do not compare. */
export function isOlderBuild(offered: Build, held: Build | undefined): boolean {
  return held !== undefined && sameName(held.branch, offered.branch) && offered.build < held.build;
}

export function isOlderVersion({ origin, updated }: Version, held: Version | undefined): boolean {
  return Boolean(updated && held?.updated && origin !== held.origin && updated < held.updated);
}

/** `held` is for a folder with no record of ours. */
export function goingBack(
  next: Pick<Intent, 'target' | 'items'>,
  previous: InstallRecord | undefined,
  held?: Build,
): GoingBack {
  const before = new Map(previous?.items?.map((item) => [item.id, item]));
  const olderItems = (next.items ?? []).filter((item) => isOlderVersion(item, before.get(item.id))).map(({ id }) => id);
  const older = isOlderBuild(next.target as AppTarget, (previous?.target as AppTarget | undefined) ?? held);
  return { ...(older && { older }), ...(olderItems.length > 0 && { olderItems }) };
}

/** Warns of a step back that a mirror has brought, and that nobody has asked for by name. */
export function warnIfUnasked(options: TargetOptions, subject: string, step: string, report: Report): void {
  const { from, build, locked, dryRun } = options;
  if (from === undefined || build !== undefined || locked) return;
  const message = `${subject} ${dryRun ? 'would go' : 'goes'} back ${step}. The mirror is behind the folder, unless Steam itself has gone back.`;
  report({ type: 'warning', message });
}
