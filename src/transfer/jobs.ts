import type { ErrorCode, Reason } from '../base/errors.js';
import type { checkStamps } from '../base/stamps.js';
import type { ChunkIdentity } from '../formats/chunk.js';

/** Where a chunk's bytes are, or may be. */
export interface Place {
  path: string;
  offset: number;
}

/** Where a chunk's bytes belong. The file is made, at its full size, by the first write. */
export interface Slot extends Place {
  fileSize: number;
  /** If only some of the chunk's bytes belong there: from which, and up to which. */
  part?: readonly [start: number, end: number];
}

export interface Inspection {
  /** Empty for a file that is part of a chunk, which has `crc32` in its place. */
  sha1: string;
  crc32?: number;
  size: number;
  mtimeMs: number;
  /** It begins as a program or a script does. */
  runnable: boolean;
}

/** For each slot that was filled: the file, if the slot is the whole of it. */
export type Written = (Inspection | undefined)[];

interface Encoded {
  chunk: ChunkIdentity;
  body: Uint8Array;
  key: Uint8Array;
}

/** What worker threads do: each kind of job with its input and its result. */
export interface Jobs {
  /** Gets the decoders ready. */
  warmUp(job: object): Promise<void>;
  /** Decodes and checks a chunk, and writes it to its slots. A slot that is a whole file is inspected on the way. */
  unpack(job: Encoded & { slots: Slot[] }): Promise<Written>;
  /** Decodes and checks a chunk, and hands it back. */
  decode(job: Encoded): Promise<Uint8Array>;
  /** Checks a chunk. Gives the body's SHA-256. */
  check(job: Encoded): Promise<string>;
  /** Checks a chunk and stores its body, by way of `temporary`. Gives the body's SHA-256. */
  store(job: Encoded & { path: string; temporary: string }): Promise<string>;
  /** Checks a stored body. Gives its SHA-256, or nothing if it is absent or damaged. */
  checkStored(job: { chunk: ChunkIdentity; key: Uint8Array; path: string }): Promise<string | undefined>;
  /** Fills the slots from the first place that really holds the chunk. Gives nothing if none did, or else as `unpack`. */
  copy(job: { chunk: ChunkIdentity; places: Place[]; slots: Slot[] }): Written | undefined;
  /** Reads a whole file. Gives nothing if it is absent. */
  inspect(job: { path: string; reading?: number }): Inspection | undefined;
  /** Reads a file's beginning ahead of `inspect`, which carries on from there given the same thread and `reading`. */
  readAhead(job: { path: string; reading: number; upTo: number }): void;
  /** Writes content that is at hand. */
  fill(job: { chunk: ChunkIdentity; content: Uint8Array; slots: Slot[] }): Written;
  /** The CRC-32 of a whole file, or nothing if it is absent. */
  crc32(job: { path: string }): number | undefined;
  checkStamps: typeof checkStamps;
  /** The SHA-256 of a whole file, or nothing if it is absent. */
  sha256(job: { path: string }): string | undefined;
}

export type JobKind = keyof Jobs;
export type JobInput<Kind extends JobKind> = Parameters<Jobs[Kind]>[0];
export type JobResult<Kind extends JobKind> = Awaited<ReturnType<Jobs[Kind]>>;

export interface Job {
  kind: JobKind;
  input: unknown;
}

/** Errors lose their class between threads, so they travel as their parts. */
export type JobOutcome =
  { value: unknown } | { failure: { code: ErrorCode; message: string; hint?: string; reason?: Reason } };
