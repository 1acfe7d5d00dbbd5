import { stampOf } from '../../base/stamps.js';
import type { Wanted } from '../plan/layout.js';
import type { InstallRecord, RecordedFile } from '../record/record.js';

/** The record's entry for a staged file that has nothing special about it, in a third of the memory. Spreading it copies nothing. */
export class PlainEntry implements RecordedFile {
  constructor(
    private readonly wanted: Wanted,
    private readonly mtimeMs: number,
  ) {}

  get path(): string {
    return this.wanted.path;
  }

  get type(): 'file' {
    return 'file';
  }

  get origin(): string {
    return this.wanted.layer.origin;
  }

  get size(): number {
    return this.wanted.size;
  }

  get sha1(): string {
    return this.wanted.sha1;
  }

  get stamp(): string {
    return stampOf({ size: this.size, mtimeMs: this.mtimeMs });
  }

  toJSON(): RecordedFile {
    const { path, type, origin, size, sha1, stamp } = this;
    return { path, type, origin, size, sha1, stamp };
  }
}

/** The record as it would be read from the disk, with entries that can be spread. */
export function withOrdinaryEntries(record: InstallRecord): InstallRecord {
  if (!record.files.some((file) => file instanceof PlainEntry)) return record;
  return { ...record, files: record.files.map((file) => (file instanceof PlainEntry ? file.toJSON() : file)) };
}
