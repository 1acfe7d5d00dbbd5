import pLimit from 'p-limit';
import { batches } from '../base/collections.js';
import { type ErrorCode, hasCode, SteamdlError, unlessFails } from '../base/errors.js';
import { DEFAULT_BRANCH, type DepotRef } from '../content/catalog.js';
import type { HostedFile } from '../content/hosted.js';
import type { Item, ItemDetails, Unavailable } from '../content/items.js';
import type { Messages } from '../formats/proto/codec.js';
import { describeResult, Result, ResultError } from './cm/results.js';
import type { Session } from './cm/session.js';

const ORDINARY = 0;
const COLLECTION = 2;
/** File types that are a page or a stream. A handle or URL that one has is not content. */
const PAGES = new Map([
  [4, 'a video'],
  [6, 'a Greenlight game'],
  [7, 'a Greenlight program'],
  [8, 'a Greenlight concept'],
  [9, 'a web guide'],
  [13, 'an invitation'],
  [14, 'a video'],
  [16, 'a clip'],
]);
/** Steam says that there is no handle with either 0 or all ones. */
const NO_HANDLE = ['0', String(2n ** 64n - 1n)];
const ITEMS_PER_REQUEST = 100;
const REQUESTS_AT_ONCE = 4;

type Details = Messages['ItemDetails'];

/** Gives the id of an app's Workshop depot. */
type DepotLookUp = (app: number) => Promise<number>;

function inDepot(app: number, depot: number, manifest: string): DepotRef {
  return { id: depot, manifest, branch: DEFAULT_BRANCH, apps: [app] };
}

function unavailable(id: string, result: number): Unavailable {
  // A busy, failing or throttled Steam has not said that the item is gone.
  const code = result === Result.FileNotFound ? 'not-found' : result === Result.Fail ? 'network' : 'no-access';
  const refusal = new ResultError(`item ${id}`, result, code);
  if (!hasCode(refusal, 'not-found', 'no-access')) return { id, error: refusal };
  const message = `Item ${id} does not exist, or is hidden from this account (${describeResult(result)}).`;
  return { id, error: new SteamdlError(refusal.code, message) };
}

export async function readItem(id: string, details: Details | undefined, depotOf: DepotLookUp): Promise<ItemDetails> {
  if (details?.result !== Result.OK) return unavailable(id, details?.result ?? Result.FileNotFound);
  const { title = '', consumerAppid: app = 0, fileUrl: url, hcontentFile = '0', timeUpdated: updated = 0 } = details;
  const { fileType = ORDINARY, children: listed = [] } = details;
  const children = listed
    .toSorted((a, b) => (a.sortorder ?? 0) - (b.sortorder ?? 0))
    .flatMap(({ publishedfileid }) => publishedfileid || []);
  if (fileType === COLLECTION) return { id, title, app, children };
  // An ordinary item with no content is withheld. Any other kind may well have none.
  const lacking = (code: ErrorCode, message: string): Unavailable => ({
    id,
    error: new SteamdlError(code, message),
    isPage: fileType !== ORDINARY,
  });
  const page = PAGES.get(fileType);
  if (page) return lacking('not-found', `Item ${id} is ${page}, with nothing to download.`);
  const item = { id, title, app, updated, requires: children };
  // The URL comes first: such an item has a content handle too, which is then no manifest id.
  if (url) {
    const [name, size] = [details.filename ?? '', Number(details.fileSize ?? 0)];
    return { ...item, content: { name, url, item: id, size, revision: `${hcontentFile}-${updated}` } };
  }
  if (NO_HANDLE.includes(hcontentFile)) return lacking('no-access', `Steam offers no content for item ${id}.`);
  return { ...item, content: inDepot(app, await depotOf(app), hcontentFile) };
}

export async function lookUpItems(
  session: Session,
  ids: readonly string[],
  depotOf: DepotLookUp,
): Promise<ItemDetails[]> {
  const replies = await pLimit(REQUESTS_AT_ONCE).map(batches(ids, ITEMS_PER_REQUEST), (publishedfileids) =>
    session.call('itemDetails', { publishedfileids, includechildren: true, shortDescription: true }),
  );
  const listed = replies.flatMap((reply) => reply.publishedfiledetails);
  const byId = new Map(listed.map((details) => [details.publishedfileid, details]));
  // Steam answers for an item that is gone too, so a reply that is cut short says nothing of the rest.
  const absent = listed.length < new Set(ids).size ? { result: Result.Fail, children: [] } : undefined;
  return Promise.all(ids.map((id) => readItem(id, byId.get(id) ?? absent, depotOf)));
}

export function readHostedFile({
  filename = '',
  url = '',
  fileSize = 0,
  fileSha = '',
  timestamp = '0',
}: Messages['CloudFile']): HostedFile {
  const sha1 = /^(?!0+$)[\da-f]{40}$/i.test(fileSha) ? fileSha.toLowerCase() : undefined;
  return { name: filename, url, size: fileSize, sha1, revision: timestamp };
}

/** A UGC handle is either a hosted file, or a manifest id in the Workshop depot of `app`. */
export async function findUgc(
  session: Session,
  id: string,
  app: number | undefined,
  depotOf: DepotLookUp,
): Promise<Item> {
  const account = await session.account();
  // Only an account may look a handle up.
  const reply = account && (await unlessFails(session.call('ugcDetails', { ugcid: id }), 'no-access', 'not-found'));
  const details = reply?.details;
  if (details?.url)
    return {
      id,
      title: details.filename ?? '',
      app: details.appid ?? 0,
      content: readHostedFile(details),
      requires: [],
    };
  const owner = app ?? details?.appid;
  if (owner) return { id, title: '', app: owner, content: inDepot(owner, await depotOf(owner), id), requires: [] };
  throw new SteamdlError('not-found', `Steam has no file for UGC handle ${id}.`, {
    hint: `If it is a manifest in a Workshop depot, name its app with --app.${account ? '' : ' Other handles need a sign-in.'}`,
  });
}
