import { SharedLookups } from '../base/async.js';
import { sum } from '../base/collections.js';
import { hasCode, SteamdlError, unlessFails } from '../base/errors.js';
import type { Catalog, DepotRef } from '../content/catalog.js';
import type { HostedFile } from '../content/hosted.js';
import { type Item, type ItemDetails, isHosted } from '../content/items.js';
import type { Branch, BuildQuery, ChunkRequest, FetchedManifest, FileRequest, Source } from '../content/source.js';
import { fetchHostedFile } from './hosted-file.js';
import type { Steam } from './steam.js';
import { findUgc, lookUpItems } from './workshop.js';

/** The anonymous licence also names some games, of which it covers less than this share. */
const SCRAP = 1 / 20;

function coversApp({ depots }: Catalog): boolean {
  const own = depots.filter(({ manifest, dlc, lender }) => manifest && !dlc && !lender);
  const covered = own.filter(({ owned }) => owned);
  const sizeOf = (some: typeof own): number => sum(some, ({ size = 0 }) => size);
  return own.length === 0 || (covered.length > 0 && sizeOf(covered) >= SCRAP * sizeOf(own));
}

/** Steam as a source. Many dedicated servers are open only to anonymous logons, and come through one. */
export class SteamSource implements Source {
  readonly #anonymousDepots = new Set<number>();
  readonly #keys = new SharedLookups<number, Buffer>();
  /** Never forgotten, so that polling items costs no app info. */
  readonly #workshopDepots = new SharedLookups<number, number>();
  readonly #told = new Set<number>();

  constructor(
    private readonly account: Steam,
    private readonly anonymous: Steam,
  ) {}

  /** Which logon a depot comes through is kept, as calls that are under way rely on it. */
  revive(): void {
    this.#keys.clear();
  }

  async catalog(app: number, query: BuildQuery): Promise<Catalog> {
    if ((await this.logonFor(app)) === this.account) {
      const own = await this.account.catalog(app, query);
      for (const { id, owned } of own.depots) if (owned) this.#anonymousDepots.delete(id);
      return own;
    }
    const catalog = await this.anonymous.catalog(app, query);
    for (const { id, owned } of catalog.depots) if (owned) this.#anonymousDepots.add(id);
    this.#tell(app);
    return catalog;
  }

  async branches({ app }: Catalog): Promise<Branch[]> {
    return (await (await this.logonFor(app)).products.get(app)).branches;
  }

  async unlock({ app, branch }: Catalog, { branchPassword, dryRun, selection }: BuildQuery): Promise<void> {
    if (branchPassword) await this.catalog(app, { branch, branchPassword, dryRun, selection });
  }

  async manifest(depot: DepotRef): Promise<FetchedManifest> {
    return this.#either(depot, (steam) => steam.manifest(depot));
  }

  key(depot: DepotRef): Promise<Buffer> {
    return this.#keys.get(depot.id, () => this.#either(depot, (steam) => steam.key(depot)));
  }

  chunk<T>(request: ChunkRequest<T>): Promise<T> {
    return (this.#anonymousDepots.has(request.depot.id) ? this.anonymous : this.account).chunk(request);
  }

  async items(ids: readonly string[]): Promise<ItemDetails[]> {
    const items = await lookUpItems(this.account.session, ids, (app) => this.#workshopDepot(app));
    // Each item has a result of its own, which may be a rate limit.
    for (const item of items) if ('error' in item) this.account.link.throttle.note(item.error);
    return items;
  }

  /** The item that a UGC handle stands for. */
  ugc(id: string, app: number | undefined): Promise<Item> {
    return findUgc(this.account.session, id, app, (owner) => this.#workshopDepot(owner));
  }

  async file(request: FileRequest): Promise<void> {
    const { url = await this.#urlOf(request.file) } = request.file;
    return fetchHostedFile(this.account.link, { ...request, file: { ...request.file, url } });
  }

  /** The logon that an app comes through. */
  async logonFor(app: number): Promise<Steam> {
    const { account, anonymous } = this;
    if (!(await account.session.account()) || (await account.has(app))) return account;
    const isOpen = async (): Promise<boolean> =>
      (await anonymous.has(app)) && coversApp(await anonymous.catalog(app, {}));
    return (await unlessFails(isOpen(), 'no-access', 'not-found', 'auth')) ? anonymous : account;
  }

  #workshopDepot(app: number): Promise<number> {
    return this.#workshopDepots.get(app, async () => (await this.account.products.find(app))?.workshopDepot ?? app);
  }

  async #urlOf({ item, revision }: HostedFile): Promise<string | undefined> {
    const [now] = item === undefined ? [] : await this.items([item]);
    if (now && 'error' in now) throw now.error;
    if (now && 'content' in now && isHosted(now.content) && now.content.revision === revision) return now.content.url;
    throw new SteamdlError(
      'not-found',
      `Item ${item} has changed, and Steam keeps no earlier version of a hosted file.`,
      {
        hint: 'Only a mirror (--from) or the rollback data can give that version back.',
      },
    );
  }

  /** A pinned or mirrored build comes with no word on whose it is, so a refusal is the only sign. */
  async #either<T>(depot: DepotRef, ask: (steam: Steam) => Promise<T>): Promise<T> {
    const { account, anonymous } = this;
    const [first, second] = this.#anonymousDepots.has(depot.id) ? [anonymous, account] : [account, anonymous];
    try {
      return await ask(first);
    } catch (refusal) {
      if (!hasCode(refusal, 'no-access') || !(await account.session.account())) throw refusal;
      const granted = await unlessFails(ask(second), 'no-access', 'auth');
      if (!granted) throw refusal;
      if (second === account) this.#anonymousDepots.delete(depot.id);
      else {
        this.#anonymousDepots.add(depot.id);
        this.#tell(depot.apps[0] ?? depot.id);
      }
      return granted;
    }
  }

  #tell(app: number): void {
    if (this.#told.has(app)) return;
    this.#told.add(app);
    const message = `The account does not own app ${app}, so it is downloaded through an anonymous logon.`;
    this.account.link.report({ type: 'notice', message });
  }
}
