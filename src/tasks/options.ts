import { usageError } from '../base/errors.js';

// The command's flags, the keys of steamdl.json and the library's options are one vocabulary, declared here.

export interface ConnectionOptions {
  /** Take a free licence for an app that the account lacks. It stays on the account. */
  claimFree?: boolean;
  /** The most requests at once. By default their number adapts, up to 64. */
  concurrency?: number;
  /** Bytes a second. */
  limitRate?: number;
  retries?: number;
  /** Seconds of silence after which a request has failed. */
  timeout?: number;
  proxy?: string;
  cell?: number;
  transport?: 'websocket' | 'tcp';
  /** The only connection manager to use, as `host:port`. */
  cm?: string;
  /** The local IP address that connections leave from. */
  bind?: string;
}

export interface ContentOptions {
  branch?: string;
  branchPassword?: string;
  /** Each is a depot id, or `<depot id>:<manifest id>`. */
  depot?: (number | string)[];
  skipDepot?: (number | string)[];
  os?: string;
  arch?: string;
  language?: string;
  lowViolence?: boolean;
  dlc?: boolean;
  mod?: string[];
  redist?: boolean;
  include?: string[];
  exclude?: string[];
  /** The path of a file list in DepotDownloader's format. */
  filelist?: string;
}

export interface WritingOptions {
  /** May hold `{app}`, `{branch}` and `{build}`. */
  out?: string;
  /** Read every file, and put right those that differ. */
  verify?: boolean;
  dryRun?: boolean;
  /** Patterns of files never to replace or delete. The folder remembers them. */
  keep?: string[];
  /** Drop the patterns that the folder remembers. */
  forgetKeep?: boolean;
  /** Folders to take chunks from instead of fetching them. */
  seed?: string[];
  exec?: 'auto' | 'manifest' | 'all';
  fsync?: boolean;
  spaceCheck?: boolean;
}

export type TargetOptions = ContentOptions & WritingOptions;

/** An empty value is nearly always a shell variable that was not set, and must not mean the default. */
export function refuseEmpty(options: object): void {
  for (const [key, value] of Object.entries(options)) {
    if (![value].flat().some((item) => typeof item === 'string' && item.trim() === '')) continue;
    const flag = key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    throw usageError(
      `--${flag} was given an empty value.`,
      'If it comes from a variable, check that the variable is set.',
    );
  }
}
