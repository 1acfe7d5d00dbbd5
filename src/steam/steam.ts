import { hasCode, interrupted, SteamdlError } from '../base/errors.js';
import { type Catalog, DEFAULT_BRANCH, type DepotRef } from '../content/catalog.js';
import type { BuildQuery, ChunkRequest, FetchedManifest } from '../content/source.js';
import type { Product } from './apps/app-info.js';
import { assembleCatalog } from './apps/assemble.js';
import { listedBranch, lockedBranchError, type OpenBranch, PasswordChecks, unlockBranch } from './apps/branches.js';
import { Ownership } from './apps/ownership.js';
import { ProductInfo } from './apps/product-info.js';
import { unlockRelated } from './apps/related-branches.js';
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
  readonly #passwords: PasswordChecks;
  isClosed = false;

  constructor(
    readonly link: Link,
    private readonly options: SteamOptions,
    identity: Identity,
  ) {
    this.session = new Session(link, options, identity);
    this.#passwords = new PasswordChecks(this.session);
    this.products = new ProductInfo(link, this.session);
    this.ownership = new Ownership(link, this.session);
    this.depots = new Depots(this.session, new Cdn(link, this.session, options), link.signal);
  }

  async catalog(id: number, query: BuildQuery): Promise<Catalog> {
    const app = await this.#accessibleApp(id, query);
    const [branch, { ids: owned }] = await Promise.all([this.#openBranch(app, query), this.ownership.owned()]);
    const related = new Map<number, Product | undefined>([[id, app]]);
    const input = { app, branch, owned, related };
    let { catalog, missing } = assembleCatalog(input);
    for (let round = 0; missing.length > 0 && round < MOST_LENDER_ROUNDS; round++) {
      await Promise.all(missing.map(async (other) => related.set(other, await this.products.find(other))));
      ({ catalog, missing } = assembleCatalog(input));
    }
    const open = (other: Product): Promise<OpenBranch> =>
      this.#openBranch(other, { ...query, branch: branch.name }, true);
    const others = [...related.values()].filter((other) => other !== undefined);
    const unlocked = await unlockRelated(catalog, others, query, open, this.link.report);
    return unlocked.size > 0 ? assembleCatalog({ ...input, unlocked }).catalog : catalog;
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
    this.#passwords.forget();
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

  async #openBranch(
    app: Product,
    { branch: wanted = DEFAULT_BRANCH, branchPassword: password }: BuildQuery,
    isRelated = false,
  ): Promise<OpenBranch> {
    const listed = listedBranch(app, wanted);
    if (listed) return listed;
    if (!password) throw lockedBranchError(app, wanted);
    return unlockBranch(this.session, this.#passwords, app, { wanted, password, isRelated });
  }
}
