import * as v from 'valibot';
import type { Frozen } from '../base/collections.js';
import { id32, id64 } from '../base/stored.js';

/** Which of a build's depots and files are wanted. */
export const selection = v.object({
  depots: v.optional(v.array(v.object({ id: id32, manifest: v.optional(id64) }))),
  skipDepots: v.optional(v.array(id32)),
  os: v.optional(v.string()),
  arch: v.optional(v.string()),
  language: v.optional(v.string()),
  lowViolence: v.optional(v.boolean()),
  dlc: v.optional(v.boolean()),
  mods: v.optional(v.array(v.string())),
  redist: v.optional(v.boolean()),
  include: v.optional(v.array(v.string())),
  exclude: v.optional(v.array(v.string())),
  /** The lines of a file list. */
  fileList: v.optional(v.array(v.string())),
});

export type Selection = Frozen<v.InferOutput<typeof selection>>;

export interface Platform {
  os: string;
  arch: string;
}

export const ALL = 'all';
export const DEFAULT_LANGUAGE = 'english';

const OS_NAMES: Partial<Record<NodeJS.Platform, string>> = { win32: 'windows', darwin: 'macos' };

export const THIS_PLATFORM: Platform = {
  os: OS_NAMES[process.platform] ?? 'linux',
  arch: /64|s390x/.test(process.arch) ? '64' : '32',
};
