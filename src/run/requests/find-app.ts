import { existsSync } from 'node:fs';
import { abortable } from '../../base/async.js';
import { explained, hasCode, SteamdlError, unlessFails, usageError } from '../../base/errors.js';
import { listSome } from '../../base/text.js';
import { searchStore } from '../../steam/apps/store.js';
import { appIdInUrl, itemIdInUrl, parseId } from '../../targets/ids.js';
import type { Run } from '../client.js';

const PATH = /^(\.{1,2}$|(\.{1,2}|~|[a-z]:)?[\\/])/i;

export interface ListedApp {
  app: number;
  name: string;
  /** Null for an app known only from the store. */
  type: string | null;
  owned: boolean;
}

/** Case, accents and punctuation make no difference. */
function wordsOf(text: string): string[] {
  return (
    text
      .replace(/[™®©'’]/g, '')
      .normalize('NFKD')
      .replace(/\p{M}/gu, '')
      .toLowerCase()
      .match(/[\p{L}\p{N}]+/gu) ?? []
  );
}

function matches(name: string, words: string[]): boolean {
  const plain = wordsOf(name).join(' ');
  return words.every((word) => plain.includes(word));
}

/** The apps that have something to download. DLC comes with its game, and is left out. */
export async function ownedApps({ client: { steam } }: Run): Promise<ListedApp[]> {
  const infos = await Promise.all(
    [...(await steam.ownership.owned()).apps].map((id) => unlessFails(steam.products.find(id), 'content')),
  );
  return infos
    .flatMap((info) => (info?.name && info.depots.size > 0 && info.type !== 'dlc' ? info : []))
    .map(({ id, name, type }) => ({ app: id, name, type, owned: true }))
    .sort((a, b) => a.name.localeCompare(b.name, 'en') || a.app - b.app);
}

/** The account's apps that match, then the store's. With the store down, the first may be `enough`. */
export async function searchApps(
  run: Run,
  term: string,
  enough: (owned: ListedApp[]) => boolean,
): Promise<ListedApp[]> {
  const found = (await ownedApps(run)).filter(({ name }) => matches(name, wordsOf(term)));
  const { apps: licensed } = await run.client.steam.ownership.owned();
  try {
    const others = (await searchStore(run.client.link, term, !enough(found))).filter(
      ({ id }) => !found.some(({ app }) => app === id),
    );
    return [...found, ...others.map(({ id, name }) => ({ app: id, name, type: null, owned: licensed.has(id) }))];
  } catch (error) {
    if (!hasCode(error, 'network', 'rate-limited')) throw error;
    if (!enough(found)) throw explained(`Searching the store for "${term}"`, error);
    run.report({ type: 'warning', message: `The store was not searched. ${error.message}` });
    return found;
  }
}

/** An app by its id, its store or SteamDB URL, or a name that only one app has. */
export async function findApp(run: Run, given: number | string, offline = false): Promise<number> {
  const name = String(given).trim();
  const words = wordsOf(name);
  const isName = typeof given === 'string' && words.length > 0 && !/^[\d.+-]*$|:\/\//.test(name) && !appIdInUrl(name);
  const asFolder = `To name the folder, give -o ${name}`;
  if (PATH.test(name)) throw usageError(`"${name}" is a path, not an app.`, asFolder);
  const item = itemIdInUrl(name);
  if (item) throw usageError('That URL is of a Workshop item, not of an app.', `Use: steamdl workshop ${item}`);
  if (!isName) return parseId('app', appIdInUrl(name) ?? name);
  if (offline) throw usageError(`Finding the app "${name}" needs Steam.`, 'With --offline, give its id.');
  const isExact = (app: ListedApp): boolean => wordsOf(app.name).join() === words.join();
  const listed = await abortable(
    searchApps(run, name, (owned) => owned.some(isExact)),
    run.signal,
  );
  // Whole words only: part of a word will do for a search, but "rust" must not install "Trust".
  const similar = listed.filter((app) => words.every((word) => wordsOf(app.name).includes(word)));
  const exact = similar.filter(isExact);
  const [only, ...others] = exact.length > 0 ? exact : similar;
  if (!only)
    throw new SteamdlError('not-found', `No app is called "${name}".`, {
      hint: existsSync(name) ? asFolder : 'Search with: steamdl apps <words>',
    });
  if (others.length > 0) {
    const candidates = listSome(
      [only, ...others].map((app) => `${app.name} (${app.app})`),
      20,
    );
    throw usageError(
      `"${name}" matches several apps: ${candidates}.`,
      'Give the id of the one you mean, or its whole name in quotes.',
    );
  }
  run.report({ type: 'notice', message: `"${name}" is app ${only.app}, ${only.name}.` });
  return only.app;
}
