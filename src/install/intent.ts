import { unique } from '../base/collections.js';
import type { Goal } from './goal.js';
import type { Peer } from './prepare/peers.js';
import type { Intent } from './record/record.js';

export interface InstallOptions
  extends Partial<Pick<Intent, 'keep' | 'exec' | 'appmanifest' | 'inLibrary' | 'lowercase' | 'keepBuilds'>> {
  /** Read every file, and put right those that differ. */
  verify?: boolean;
  dryRun?: boolean;
  forgetKeep?: boolean;
  seed?: string[];
  link?: boolean;
  /** Those of a staged update that is planned again. */
  linkRoots?: readonly string[];
  peer?: Peer;
  fsync?: boolean;
  spaceCheck?: boolean;
  backup?: boolean;
  rollback?: boolean;
  record?: boolean;
  inPlace?: boolean;
  /** Prepare it and store that, for `apply`. */
  stage?: boolean;
  /** With `stage`: this run applies it, and so can still fetch. */
  thenApply?: boolean;
  /** The time for the history, where several folders change as one step. */
  time?: string;
}

export function intentOf(
  { target, selection, depots, partial, rejected, workshop, items, rejectedItems }: Goal,
  options: InstallOptions,
  previous?: Intent,
): Intent {
  const { keep = [], forgetKeep, exec = 'auto', appmanifest = previous?.appmanifest ?? false } = options;
  return {
    target,
    selection,
    keep: unique([...(forgetKeep ? [] : (previous?.keep ?? [])), ...keep]),
    exec,
    appmanifest,
    depots,
    inLibrary: (options.inLibrary ?? previous?.inLibrary) || undefined,
    lowercase: (options.lowercase ?? previous?.lowercase) || undefined,
    partial: partial || undefined,
    rejected,
    workshop,
    items,
    rejectedItems,
    keepBuilds: options.keepBuilds ?? previous?.keepBuilds,
  };
}
