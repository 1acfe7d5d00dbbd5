import { createHash, randomUUID } from 'node:crypto';
import { readFile, readlink, stat } from 'node:fs/promises';
import { hostname } from 'node:os';
import { basename } from 'node:path';
import { systemCode } from './errors.js';
import { ifPresent } from './files.js';
import { poll } from './retry.js';

// A claim is a file whose name says it all, so that neither a kill nor a full disk leaves half of one.

/** For a claim from another machine or container, whose process cannot be looked at. */
const STALE_MS = 15_000;
/** Longer than the slowest beat of any release. */
const SHORTEST_WATCH_MS = 3000;

/** Linux says which boot and container a process id belongs to, and when the process began. */
async function processSpace(): Promise<string> {
  const parts = [readFile('/proc/sys/kernel/random/boot_id', 'utf8'), readlink('/proc/self/ns/pid')];
  const space = [hostname(), ...(await Promise.all(parts.map((part) => part.catch(() => ''))))].join(' ');
  return createHash('sha256').update(space).digest('hex').slice(0, 16);
}

/** Undefined for a process that is gone or a zombie; empty where the system does not tell. */
async function startOf(pid: number): Promise<string | undefined> {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (systemCode(error) !== 'EPERM') return undefined;
  }
  const status = await readFile(`/proc/${pid}/stat`, 'utf8').catch(() => '');
  const fields = status.slice(status.lastIndexOf(')') + 2).split(' ');
  return fields[0] === 'Z' ? undefined : (fields[19] ?? '');
}

let thisProcess: Promise<[space: string, start: string | undefined]> | undefined;

/** Read once, as a run may take thousands of locks. */
function ownIdentity(): NonNullable<typeof thisProcess> {
  thisProcess ??= Promise.all([processSpace(), startOf(process.pid)]);
  return thisProcess;
}

async function hasHeartbeat(path: string, signal: AbortSignal): Promise<boolean> {
  const lastBeat = async (): Promise<number | undefined> => (await ifPresent(stat(path)))?.mtimeMs;
  const first = await lastBeat();
  if (first === undefined) return false;
  // Clocks differ between machines, so a claim that only looks old is still watched for a beat.
  const waitMs = Math.min(STALE_MS, Math.max(first + STALE_MS - Date.now(), SHORTEST_WATCH_MS));
  const change = async (): Promise<'beat' | 'gone' | false> => {
    const latest = await lastBeat();
    return latest !== first && (latest === undefined ? 'gone' : 'beat');
  };
  return (await poll(change, { waitMs, pauseMs: () => 200, signal })) === 'beat';
}

export async function isLive(path: string, signal: AbortSignal): Promise<boolean> {
  const [, claimSpace, pid, claimStart] = /^(\w+)-([1-9]\d*)-(\d*)-/.exec(basename(path)) ?? [];
  const [space] = await ownIdentity();
  if (claimSpace !== space) return hasHeartbeat(path, signal);
  const start = await startOf(Number(pid));
  if (start === undefined) return false;
  return start && claimStart ? start === claimStart : hasHeartbeat(path, signal);
}

export async function newClaimName(): Promise<string> {
  const [space, start] = await ownIdentity();
  return [space, process.pid, start, randomUUID()].join('-');
}
