// Lists of Workshop items, in the forms that admins hold them.

import { existsSync, statSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { withDeadline } from '../base/async.js';
import { unique } from '../base/collections.js';
import { hasCode, type SteamdlError, usageError } from '../base/errors.js';
import type { Report } from '../base/events.js';
import { absolutePath, expandHome } from '../base/paths.js';
import { listSome } from '../base/text.js';
import { isId64 } from '../content/catalog.js';
import { decodeUserText } from '../formats/user-text.js';
import { itemIdInUrl } from './ids.js';
import { readUserText } from './user-file.js';

const STDIN = '-';
const STDIN_WAIT_MS = 10 * 60_000;
/** Before the ids, where a whole line of a server's settings was copied. */
const SETTING = /^\s*"?(?:WorkshopItems|ActiveMods|-(?:server)?mods?)\s*=/i;
/** A URL may hold a comma or a `#`, so only a space, a quote or a separator before another item ends it. */
const WORD =
  /(?:[a-z]+:\/\/|(?:www\.)?steamcommunity\.com\/)\S*?(?=[,;]+(?:[@\d]|[a-z]+:\/\/|www\.|steamcommunity\.|\s|$)|["'\s]|$)|#|[^\s,;"'#]+/gi;
const COMMENT = /^(?:#|\/\/)/;

export interface ItemList {
  /** Each once, in the order given. */
  readonly ids: readonly string[];
  /** The same, as a folder remembers it: an id, or the absolute path of a file that is read on each run. */
  readonly entries: readonly string[];
  /** The ids in each of those files. */
  readonly files: Readonly<Record<string, readonly string[]>>;
}

function idIn(word: string): string | undefined {
  const id = itemIdInUrl(word) ?? word.replace(/^@/, '');
  return isId64(id) && BigInt(id) > 0n ? String(BigInt(id)) : undefined;
}

function wordsOf(line: string): string[] {
  const words: string[] = line.replace(SETTING, '').match(WORD) ?? [];
  const comment = words.findIndex((word) => COMMENT.test(word));
  return comment < 0 ? words : words.slice(0, comment);
}

function unreadable(name: string, line: number, what: string): SteamdlError {
  return usageError(
    `${name}, line ${line}: "${what.slice(0, 80)}" is not a Workshop item's id or URL.`,
    'A list has ids or URLs, split by lines, spaces, commas or semicolons. A comment begins with #.',
  );
}

async function parsePreset(text: string, name: string, report: Report): Promise<string[]> {
  // Loaded here, as few lists are HTML.
  const { readPreset } = await import('./arma-preset.js');
  const { mods, isWhole } = readPreset(text);
  if (!isWhole) throw usageError(`${name}, line ${text.trimEnd().split('\n').length}: the preset is cut short.`);
  const local = mods.flatMap(({ title, link }) => (link === undefined ? title : []));
  if (local.length > 0)
    report({
      type: 'notice',
      message: `${name} also has local mods, which are not in the Workshop: ${listSome(local)}.`,
    });
  return mods.flatMap(({ link, line }) => {
    const id = link === undefined ? [] : itemIdInUrl(link) && idIn(link);
    if (!id) throw unreadable(name, line, link ?? '');
    return id;
  });
}

/** An empty list is refused, so that it never stands for "remove every item". */
export async function parseItemList(text: string, name: string, report: Report): Promise<string[]> {
  const plain = (line: string, at: number): string[] =>
    wordsOf(line).map((word) => {
      const id = idIn(word);
      if (!id) throw unreadable(name, at + 1, word);
      return id;
    });
  const ids = /^\s*</.test(text) ? await parsePreset(text, name, report) : text.split('\n').flatMap(plain);
  if (ids.length === 0) throw usageError(`${name} lists no Workshop item.`);
  return ids;
}

let stdin: Promise<Buffer> | undefined;

/** It can be read only once, and `watch` asks again at each update. */
async function readStdin(): Promise<string> {
  stdin ??= withDeadline(buffer(process.stdin), STDIN_WAIT_MS, () => usageError('The list on stdin did not end.'));
  return decodeUserText(await stdin).text;
}

async function readListFile(path: string, report: Report): Promise<string[]> {
  return unique(await parseItemList(await readUserText('list of items', path, report), path, report));
}

const ofIds = (ids: string[]): ItemList => ({ ids, entries: ids, files: {} });
const ofFile = (path: string, ids: string[]): ItemList => ({ ids, entries: [path], files: { [path]: ids } });

function joined(lists: readonly ItemList[]): ItemList {
  return {
    ids: unique(lists.flatMap(({ ids }) => ids)),
    entries: unique(lists.flatMap(({ entries }) => entries)),
    files: Object.assign({}, ...lists.map(({ files }) => files)),
  };
}

async function readEntry(given: string, report: Report): Promise<ItemList> {
  if (given === '') throw usageError('An empty argument lists no Workshop item.');
  const words = given === STDIN ? [] : given.split('\n').flatMap(wordsOf);
  const named = words.flatMap((word) => idIn(word) ?? []);
  if (named.length > 0 && named.length === words.length) return ofIds(named);
  if (given === STDIN) return ofIds(await parseItemList(await readStdin(), 'The list on stdin', report));
  const path = absolutePath(expandHome(given));
  if (!existsSync(path)) {
    const word = words.find((one) => !idIn(one));
    throw usageError(
      named.length > 0
        ? `"${word}" is not a valid Workshop item id.`
        : `"${given}" is not a valid Workshop item id, and there is no list file of that name.`,
    );
  }
  const ids = await readListFile(path, report);
  // A pipe, as in <(command), is gone by the next run.
  const isPipe = /^\/(dev|proc)\/(fd|self|stdin)\b/.test(path) || !statSync(path).isFile();
  return isPipe ? ofIds(ids) : ofFile(path, ids);
}

/** Each of `given` is some ids or URLs, a list file, or `-` for stdin. */
export async function readItemList(given: readonly (string | number)[], report: Report): Promise<ItemList> {
  const lists: ItemList[] = [];
  for (const one of given) {
    if (typeof one !== 'string' && !Number.isSafeInteger(one))
      throw usageError('A Workshop item id must be given as a string.');
    lists.push(await readEntry(String(one).trim(), report));
  }
  return joined(lists);
}

/** Reads the `entries` of a list again, as a folder remembers them. `flag` is what it takes to replace the list. */
export async function readRememberedList(entries: readonly string[], flag: string, report: Report): Promise<ItemList> {
  const lists: ItemList[] = [];
  try {
    for (const entry of unique(entries))
      lists.push(isId64(entry) ? ofIds([entry]) : ofFile(entry, await readListFile(entry, report)));
  } catch (error) {
    if (!hasCode(error, 'usage')) throw error;
    throw usageError(error.message, `The folder remembers this list. Mend it, or name another with ${flag}.`);
  }
  return joined(lists);
}
