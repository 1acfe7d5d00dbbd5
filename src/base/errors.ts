/** What kind of thing went wrong. The command maps each to an exit code. */
export type ErrorCode =
  | 'usage'
  | 'auth'
  | 'not-found'
  | 'no-access'
  | 'network'
  | 'content'
  | 'disk'
  | 'rate-limited'
  | 'command'
  | 'interrupted'
  | 'other';

/** A finer word than the code, for the few failures that some caller tells apart. */
export type Reason = 'no-licence' | 'no-branch' | 'branch-password' | 'password' | 'disk-full' | 'refused-file';

const REASONS = new WeakMap<object, Reason>();

/** That of the error, or of what caused it. */
export function reasonOf(error: unknown): Reason | undefined {
  return error instanceof Error ? (REASONS.get(error) ?? reasonOf(error.cause)) : undefined;
}

/** Every failure steamdl reports: `message` says what failed and on what, `hint` what to try. */
export class SteamdlError extends Error {
  override readonly name: string = 'SteamdlError';
  readonly code: ErrorCode;
  readonly hint: string | undefined;

  constructor(code: ErrorCode, message: string, details: { hint?: string; cause?: unknown; reason?: Reason } = {}) {
    super(message, { cause: details.cause });
    this.code = code;
    this.hint = details.hint;
    if (details.reason) REASONS.set(this, details.reason);
  }
}

export function damaged(message: string, cause?: unknown): SteamdlError {
  return new SteamdlError('content', message, { cause });
}

export function usageError(message: string, hint?: string): SteamdlError {
  return new SteamdlError('usage', message, { hint });
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is SteamdlError {
  return error instanceof SteamdlError && codes.includes(error.code);
}

/** The result of `work`, or undefined where it fails with one of `codes`. */
export async function unlessFails<T>(work: Promise<T>, ...codes: ErrorCode[]): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (hasCode(error, ...codes)) return undefined;
    throw error;
  }
}

/** The `code` of a system error, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

export function messageOf(error: unknown): string {
  // A failed connection to a name with several addresses has an empty message of its own.
  if (error instanceof AggregateError && error.errors.length > 0) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message.trim() : String(error);
}

/** The same failure, told with what it happened to. */
export function explained(subject: string, error: unknown): SteamdlError {
  const { code, message, hint } = asSteamdlError(error);
  return new SteamdlError(code, `${subject}: ${message}`, { hint, cause: error });
}

const FREE_SPACE = 'Free some space and run the command again; what was fetched is kept.';
/** Windows reports a file that another program holds as it does a lack of rights. */
const FIX_ACCESS =
  process.platform === 'win32'
    ? 'Close any program that uses it, or check its permissions, then run the command again.'
    : 'Check the owner and permissions, then run the command again.';

const DISK_FAULTS: Record<string, { fault: string; hint?: string; reason?: Reason }> = {
  ENOSPC: { fault: 'The disk is full', hint: FREE_SPACE, reason: 'disk-full' },
  EDQUOT: { fault: 'The disk quota is used up', hint: FREE_SPACE, reason: 'disk-full' },
  EFBIG: { fault: 'The file is too large for this file system' },
  EACCES: { fault: 'Permission was denied', hint: FIX_ACCESS },
  EPERM: { fault: 'The operation is not permitted', hint: FIX_ACCESS },
  EROFS: { fault: 'The file system is read-only', hint: 'Choose a folder that can be written.' },
  EBUSY: { fault: 'The file is in use or is a mount point', hint: 'Stop what uses it, then run the command again.' },
  ENOTDIR: { fault: 'A file stands where a folder is needed' },
  EEXIST: { fault: 'A file is in the way' },
  EISDIR: { fault: 'A folder stands where a file is needed' },
  ENOTEMPTY: { fault: 'A folder is in the way' },
  ENOENT: { fault: 'The file or folder does not exist' },
  ENAMETOOLONG: { fault: 'The path is too long' },
  ELOOP: { fault: 'Links form a loop' },
  EMFILE: { fault: 'Too many files are open', hint: 'Raise the limit with ulimit -n, or lower --concurrency.' },
  EIO: { fault: 'The disk reported an I/O error' },
};

/** Classifies anything that was thrown. */
export function asSteamdlError(error: unknown): SteamdlError {
  if (error instanceof SteamdlError) return error;
  if (error instanceof Error && error.name === 'AbortError') return interrupted({ reason: error.cause });
  const disk = DISK_FAULTS[systemCode(error) ?? ''];
  if (!disk) return new SteamdlError('other', messageOf(error), { cause: error });
  const { path, dest = path } = error as { path?: string; dest?: string };
  return new SteamdlError('disk', `${disk.fault}${dest ? `: ${dest}` : '.'}`, { ...disk, cause: error });
}

/** Its cause is the reason that the caller gave for aborting, however many of our own signals passed it on. */
export function interrupted(signal?: { reason: unknown }, hint?: string): SteamdlError {
  const reason = signal?.reason;
  const cause = hasCode(reason, 'interrupted') ? reason.cause : reason;
  return new SteamdlError('interrupted', 'Interrupted.', { hint, cause });
}
