import { printable } from './printable.js';
import { widthOf } from './width.js';

const NARROWEST = 30;
/** Where a line is a row of a table, what follows its last gap stays in that column, if this much room is left. */
const NARROWEST_COLUMN = 24;
/** A number stays with its unit, and an id with what it is of. */
const WORD = /\s*(?:\(?(?:app|build|item) \d\S*|[\d.]+ (?:[KMGT]i)?B\b\S*|\S+)/g;

/** Chinese and Japanese have no spaces, and may break after any wide character. */
function splitAfterWide(word: string): string[] {
  const pieces = [''];
  for (const { segment } of new Intl.Segmenter().segment(word)) {
    pieces[pieces.length - 1] += segment;
    if (widthOf(segment) > 1) pieces.push('');
  }
  return pieces.filter(Boolean);
}

/** How to break a word that is too long for a line, best first. */
const SPLITS = [(word: string) => word.split(/(?<=[/\\,])/), splitAfterWide, (word: string) => word.split(/(?<=[_-])/)];

function piecesOf(word: string, room: number, [split, ...others] = SPLITS): string[] {
  if (!split || widthOf(word.trimStart()) <= room) return [word];
  return split(word).flatMap((piece) => piecesOf(piece, room, others));
}

export function wrap(line: string, width: number): string[] {
  if (widthOf(line) <= width || width < NARROWEST) return [line];
  const column = widthOf(/^.*\S {2,}/.exec(line)?.[0] ?? line);
  const indent = width - column >= NARROWEST_COLUMN ? column : Math.min(line.search(/\S|$/), 8) + 2;
  const lines: string[] = [];
  let current = '';
  for (const piece of (line.match(WORD) ?? []).flatMap((word) => piecesOf(word, width - indent))) {
    if (current.trim() === '' || widthOf(current + piece) <= width) current += piece;
    else {
      lines.push(current);
      const word = piece.trimStart();
      current = ' '.repeat(Math.max(0, Math.min(indent, width - widthOf(word)))) + word;
    }
  }
  return [...lines, current];
}

/** A terminal gets lines that break between words. A pipe gets each line whole, for the programs that read it. */
export function shown(line: string, { isTTY, columns }: NodeJS.WriteStream): string {
  return `${isTTY ? wrap(printable(line), columns).map(printable).join('\n') : printable(line)}\n`;
}
