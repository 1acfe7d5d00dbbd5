// A build can be read without a folder, and a VPK in it is read in the same way.

import type { Wanted } from '../install/plan/layout.js';

/** The bytes of a depot's file from `start` up to `end`. */
export interface Span {
  readonly file: Wanted;
  readonly start: number;
  readonly end: number;
}

/** Part of a file's content: at hand, or yet to be fetched. */
export type Piece = Buffer | Span;

export interface ViewFile {
  readonly view: View;
  /** Its path inside its view. */
  readonly name: string;
  readonly size: number;
  /** A depot's file has the first, and an archive's entry the second. */
  readonly sha1?: string;
  readonly crc32?: number;
  readonly executable?: boolean;
  /** For a link. It has the content of the file that it leads to, or else neither checksum. */
  readonly linkTarget?: string;
  /** Throws if the build lacks the file that holds them. */
  pieces(): Piece[];
}

export interface View {
  /** The file that this is a view of. Absent for a build. */
  readonly archive?: ViewFile;
  files(): Iterable<ViewFile>;
  /** In any letter case, if there is none in that very one. */
  file(name: string): ViewFile | undefined;
  /** What to try if a file that should be there is not. */
  readonly hint?: string;
}

/** From the top of the build, through any archives. */
export function pathOf({ view: { archive }, name }: ViewFile): string {
  return archive ? `${pathOf(archive)}/${name}` : name;
}

export function lengthOf(piece: Piece): number {
  return Buffer.isBuffer(piece) ? piece.length : piece.end - piece.start;
}

/** The content from `start` up to `end`. */
export function slicePieces(pieces: readonly Piece[], start: number, end: number): Piece[] {
  let at = 0;
  return pieces.flatMap((piece): Piece[] => {
    const [from, to] = [Math.max(start - at, 0), Math.min(end - at, lengthOf(piece))];
    at += lengthOf(piece);
    if (from >= to) return [];
    return [
      Buffer.isBuffer(piece)
        ? piece.subarray(from, to)
        : { ...piece, start: piece.start + from, end: piece.start + to },
    ];
  });
}

/** Equal for files with the same content. */
export function identityOf({ linkTarget, sha1, crc32, size }: ViewFile): string {
  return linkTarget === undefined ? (sha1 ?? `${crc32} ${size}`) : `link to ${linkTarget}`;
}
