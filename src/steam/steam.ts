import { hasCode, interrupted, SteamdlError, unlessFails } from '../base/errors.js';
import { sameName } from '../base/text.js';
import { type Catalog, DEFAULT_BRANCH, type DepotRef } from '../content/catalog.js';
import type { BuildQuery, ChunkRequest, FetchedManifest } from '../content/source.js';
import type { Product } from './apps/app-info.js';
import { assembleCatalog } from './apps/assemble.js';
import { listedBranch, lockedBranchError, type OpenBranch, unlockBranch } from './apps/branches.js';
import { Ownership } from './apps/ownership.js';
import { ProductInfo } from './apps/product-info.js';
import { Cdn, type CdnOptions } from './cdn/cdn.js';
import { type Identity, Session, type SessionOptions } from './cm/session.js';
import { Depots } from './depots.js';
import type { Link } from './link.js';

/** Lenders that borrow from lenders: real chains are one app long. */
const MOST_LENDER_ROUNDS = 8;

export interface SteamOptions extends SessionOptions, CdnOptions {
  claimFree?: boolean;
}

/** Steam as one logon sees it. Nothing connects until something is asked for. */
export class Steam {
  readonly session: Session;
  readonly products: ProductInfo;
  readonly ownership: Ownership;
  readonly depots: Depots;
  isClosed = false;

  constructor(
    readonly link: Link,
    private readonly options: SteamOptions,
    identity: Identity,
  ) {
    this.session = new Session(link, options, identity);
    this.products = new ProductInfo(link, this.session);
    this.ownership = new Ownership(link, this.session);
    this.depots = new Depots(this.session, new Cdn(link, this.session, options), link.signal);
  }

  async catalog(id: number, query: BuildQuery): Promise<Catalog> {
    const app = await this.#accessibleApp(id, query);
    const [branch, { ids: owned }] = await Promise.all([this.#openBranch(app, query), this.ownership.owned()]);
    const related = new Map<number, Product | undefined>([[id, app]]);
    const unlocked = new Map<number, OpenBranch>();
    const learnOf = async (other: number): Promise<void> => {
      const info = await this.products.find(other);
      related.set(other, info);
      const opened = info && (await this.#unlockToo(info, { ...query, branch: branch.name }));
      if (opened) unlocked.set(other, opened);
    };
    for (let round = 0; ; round++) {
      const { catalog, missing } = assembleCatalog({ app, branch, owned, related, unlocked });
      if (missing.length === 0 || round === MOST_LENDER_ROUNDS) return catalog;
      await Promise.all(missing.map(learnOf));
    }
  }

  manifest(depot: DepotRef): Promise<FetchedManifest> {
    return this.depots.manifest(depot);
  }

  key(depot: DepotRef): Promise<Buffer> {
    return this.depots.key(depot);
  }

  chunk<T>(request: ChunkRequest<T>): Promise<T> {
    return this.depots.chunk(request);
  }

  /** Adds what to try to a refusal that has no advice of its own, which depends on who is signed in. */
  async advised(error: unknown): Promise<unknown> {
    if (!hasCode(error, 'no-access') || error.hint || !this.session.hasLoggedOn) return error;
    const hint = (await this.session.account())
      ? 'Use an account that owns it. A free app needs --claim-free.'
      : 'This run is anonymous. Sign in with "steamdl login"; if the app is free, also give --claim-free.';
    return new SteamdlError('no-access', error.message, { hint, cause: error });
  }

  /** Whether the licences cover an app. Steam has the last word, when it is asked for a key. */
  async has(id: number): Promise<boolean> {
    const [app, owned] = await Promise.all([this.products.get(id), this.ownership.owned()]);
    return !app.restricted && (owned.apps.has(id) || app.freeToDownload);
  }

  /** A client may live for days: each call must see the latest build and licences, and must not inherit an outage. */
  revive(): void {
    this.products.forget();
    this.ownership.forget();
    this.depots.revive();
    this.session.revive();
  }

  close(): Promise<void> {
    return this.session.close(interrupted()).then(() => {
      this.isClosed = true;
    });
  }

  async #accessibleApp(id: number, { dryRun }: BuildQuery): Promise<Product> {
    let [app, owned] = await Promise.all([this.products.get(id), this.ownership.owned()]);
    if (this.options.claimFree && !owned.apps.has(id) && !app.freeToDownload) {
      if (!(await this.session.account())) {
        throw new SteamdlError('auth', '--claim-free needs an account.', { hint: 'Sign in with: steamdl login' });
      }
      if (dryRun) {
        throw new SteamdlError(
          'no-access',
          `The account does not own app ${id}, and a dry run does not add a licence.`,
          {
            hint: `Add the licence first with: steamdl info ${id} --claim-free`,
          },
        );
      }
      await this.ownership.claim(id);
      this.link.report({ type: 'notice', message: `Added a free licence for app ${id} to the account.` });
      this.products.forget();
      app = await this.products.get(id);
    }
    if (app.restricted)
      throw new SteamdlError('no-access', `Steam shows app ${id} only to accounts that have it.`, {
        reason: 'no-licence',
      });
    return app;
  }

  /** A DLC or a lender may have a locked or hidden branch of the same name. Its public build is the fallback. */
  async #unlockToo(app: Product, query: BuildQuery & { branch: string }): Promise<OpenBranch | undefined> {
    const listed = app.branches.find(({ name }) => sameName(name, query.branch));
    const mayHide = !listed && app.hasHiddenBranches && app.depots.size > 0 && query.branchPassword !== undefined;
    if (mayHide) return unlessFails(this.#openBranch(app, query), 'no-access', 'not-found');
    if (!listed?.passwordRequired) return undefined;
    try {
      return await this.#openBranch(app, query);
    } catch (error) {
      if (!hasCode(error, 'no-access')) throw error;
      this.link.report({
        type: 'warning',
        message: `Branch "${query.branch}" of app ${app.id} is locked, so its depots come from public.`,
      });
      return undefined;
    }
  }

  async #openBranch(
    app: Product,
    { branch: wanted = DEFAULT_BRANCH, branchPassword: password }: BuildQuery,
  ): Promise<OpenBranch> {
    const listed = listedBranch(app, wanted);
    if (listed) return listed;
    if (!password) throw lockedBranchError(app, wanted);
    return unlockBranch(this.session, app, { wanted, password });
  }
}
