import { usageError } from '../../base/errors.js';
import { foldedPath, isSafePath, safeName } from '../paths.js';

export const DEFAULT_ITEM_NAME = '{item}';

/** Leaves room for the pattern and an id, within the 255 bytes of a name. */
const LONGEST_TITLE = 40;
const LONGEST_PATTERN = 40;

export function checkItemName(pattern: string): void {
  const own = pattern.replace(/\{(item|title)\}/g, 'x');
  const hint = 'It is one folder name with {item} or {title} in it, such as "@{title}".';
  if (own === pattern) throw usageError(`--item-name "${pattern}" would give every item the same name.`, hint);
  if (/[{}]/.test(own) || safeName(own) !== own || Buffer.byteLength(own) > LONGEST_PATTERN)
    throw usageError(`--item-name "${pattern}" is not a valid pattern.`, hint);
}

/** Without what is invisible, or has a meaning in a shell or in a game's list of mods. */
function plainTitle(title: string): string {
  const visible = title
    .normalize()
    .replace(/\s+/g, ' ')
    .replace(/[\p{Cf}\p{Cs}\p{Cn}]/gu, '');
  const short = [...visible.replace(/[;$`{}]/g, '_').replace(/^[-. ]+/, '')].slice(0, LONGEST_TITLE);
  return short.join('').replace(/[. ]+$/, '');
}

/** Windows compares names in upper case, where some different lower-case letters are one. */
const folded = (name: string): string => foldedPath(name.toUpperCase());

/** Hands out the names of items' folders: each is safe on every system, and differs from the others in more than case. */
export class ItemNames {
  readonly #taken: Set<string>;

  constructor(
    private readonly pattern: string,
    taken: Iterable<string>,
  ) {
    this.#taken = new Set(Array.from(taken, folded));
  }

  /** The id tells apart two items of one title. */
  take({ id, title }: { id: string; title: string }): string {
    const filled = this.pattern.replace(/\{(item|title)\}/g, (_, key) => (key === 'title' && plainTitle(title)) || id);
    const base = isSafePath(safeName(filled)) ? safeName(filled) : id;
    let name = base;
    for (let copy = 1; this.#taken.has(folded(name)); copy++) name = `${base}_${id}${copy > 1 ? `_${copy}` : ''}`;
    this.#taken.add(folded(name));
    return name;
  }
}
