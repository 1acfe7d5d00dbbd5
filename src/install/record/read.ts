import { fstatSync, readSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { getOrCreate } from '../../base/collections.js';
import { expectFiles } from '../../base/engine.js';
import { unlessFails } from '../../base/errors.js';
import { ifPresent, readIfPresent } from '../../base/files.js';
import { KiB } from '../../base/limits.js';
import type { InstallRecord, RecordedFile } from './record.js';
import { isRecordedFile, parseRecord } from './record.js';

const PIECE_BYTES = 64 * KiB;
const USUAL_LINE_BYTES = 200;
const HEAD_END = '"files":[';

/** Whole lines, some at a time, less the last line feed. */
async function* linesOf(path: string): AsyncGenerator<string> {
  const file = await open(path);
  try {
    expectFiles(fstatSync(file.fd).size / USUAL_LINE_BYTES);
    let [buffer, filled] = [Buffer.allocUnsafe(PIECE_BYTES), 0];
    for (;;) {
      if (filled === buffer.length) buffer = Buffer.concat([buffer], 2 * filled);
      const count = readSync(file.fd, buffer, filled, buffer.length - filled, null);
      if (count === 0) return;
      filled += count;
      const end = buffer.lastIndexOf('\n', filled - 1);
      if (end < 0) continue;
      yield buffer.toString('utf8', 0, end);
      filled = buffer.copy(buffer, 0, end + 1, filled);
    }
  } finally {
    await file.close();
  }
}

function parseFiles(lines: string): RecordedFile[] | undefined {
  try {
    const files: unknown[] = JSON.parse(`[${lines.replace(/,$/, '')}]`);
    return files.every(isRecordedFile) ? files : undefined;
  } catch {
    return undefined;
  }
}

/** For a record with a line for each file. Gives nothing for any other, and in any doubt. */
async function readByLines(path: string, withFiles: boolean): Promise<InstallRecord | undefined> {
  let record: InstallRecord | undefined;
  const all: RecordedFile[] = [];
  const origins = new Map<string, string>();
  for await (let lines of linesOf(path)) {
    if (!record) {
      const [head = ''] = lines.split('\n', 1);
      if (!head.endsWith(HEAD_END)) return undefined;
      record = parseRecord(`${head}]}`, path);
      if (!withFiles) return record;
      lines = lines.slice(head.length);
    }
    const isLast = lines === ']}' || lines.endsWith('\n]}');
    const files = parseFiles(isLast ? lines.slice(0, -2) : lines);
    if (!files) return undefined;
    // One string for each origin, and not one for each file.
    for (const file of files)
      all.push(Object.assign(file, { origin: getOrCreate(origins, file.origin, () => file.origin) }));
    if (isLast) return { ...record, files: all };
  }
  return undefined;
}

/** Throws if it is damaged. Without `withFiles` its list of files may be empty, which spares reading it. */
export async function loadRecord(path: string, withFiles = true): Promise<InstallRecord | undefined> {
  const record = await ifPresent(readByLines(path, withFiles));
  const text = record ? undefined : await readIfPresent(path);
  return text ? parseRecord(text.toString(), path) : record;
}

/** A record that is absent or damaged is none. */
export function readRecord(path: string, withFiles = true): Promise<InstallRecord | undefined> {
  return unlessFails(loadRecord(path, withFiles), 'content');
}
