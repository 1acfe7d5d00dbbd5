// A cache has no subfolders. Node cannot open a file relative to a descriptor, so another user could swap one for a link.

/** An empty file that says what the folder is. */
export const MARKER = '.steamdl-cache';

/** All that a run writes besides the marker, and so all that it may delete. */
export const OWN_NAME: RegExp = /^\d+-[\da-f]{40}\.(chunk|part)$/;

export function entryName(depot: number, sha1: string): string {
  return `${depot}-${sha1}.chunk`;
}

export function claimName(depot: number, sha1: string): string {
  return `${depot}-${sha1}.part`;
}
