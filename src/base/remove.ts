// Node's `rmSync` is not used. From Node 23 on, its errors can lack a code, some versions follow links, and on Windows
// it fails on paths that are not ASCII.
import { lstatSync, type PathLike, readdirSync, rmdirSync, unlinkSync } from 'node:fs';
import { sep } from 'node:path';
import { isAbsent } from './files.js';

/** Removes a file or a link, if there is one. */
export function removeFile(path: PathLike): void {
  try {
    // A read-only disk refuses even to remove what is not there, and a lookup costs less than an error.
    if (lstatSync(path, { throwIfNoEntry: false })) unlinkSync(path);
  } catch (error) {
    if (!isAbsent(error)) throw error;
  }
}

/** Removes whatever is at `path`, and follows no link. Names are read as bytes, since not all are UTF-8. */
export function removeTreeSync(path: string | Buffer): void {
  try {
    const stats = lstatSync(path, { throwIfNoEntry: false });
    if (stats?.isDirectory()) {
      const prefix = Buffer.concat([Buffer.from(path), Buffer.from(sep)]);
      for (const name of readdirSync(path, 'buffer')) removeTreeSync(Buffer.concat([prefix, name]));
      rmdirSync(path);
    } else if (stats) unlinkSync(path);
  } catch (error) {
    if (!isAbsent(error)) throw error;
  }
}
