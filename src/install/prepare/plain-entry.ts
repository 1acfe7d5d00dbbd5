import { stampOf } from '../../base/stamps.js';
import type { Wanted } from '../plan/layout.js';
import type { RecordedFile } from '../record/record.js';

/** The record's entry for a staged file that has nothing special about it, in a third of the memory. */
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
