import { join } from 'node:path';
import pLimit from 'p-limit';
import * as v from 'valibot';
import { batches } from '../../base/collections.js';
import { hasCode, SteamdlError } from '../../base/errors.js';
import { poll } from '../../base/retry.js';
import { parseBinaryKeyValues } from '../../formats/keyvalues-binary.js';
import type { Messages } from '../../formats/proto/codec.js';
import { Cached } from '../cache.js';
import type { License } from '../cm/connection.js';
import type { Session } from '../cm/session.js';
import type { Link } from '../link.js';
import { IDS_PER_REQUEST, REQUESTS_AT_ONCE } from './product-info.js';

const ANONYMOUS_PACKAGE = 17906;
const NEW_LICENCE_MS = 5000;
const EXPIRED = 0x08;
const PACKAGE_PREFIX_BYTES = 4;

const packageInfo = v.object({
  id: v.number(),
  change: v.number(),
  apps: v.array(v.number()),
  depots: v.array(v.number()),
  /** When a free weekend ends, in Unix seconds. */
  ends: v.optional(v.number()),
});

type PackageInfo = v.InferOutput<typeof packageInfo>;

/** A prediction, used to pick the default depots. Steam has the last word, when it is asked for a key. */
export interface Owned {
  apps: Set<number>;
  /** Apps and depots together: a DLC's depot often has its app's id, and is listed only as an app. */
  ids: Set<number>;
}

export function readPackage(buffer: Buffer): Pick<PackageInfo, 'apps' | 'depots' | 'ends'> {
  const root = parseBinaryKeyValues(buffer.subarray(PACKAGE_PREFIX_BYTES)).root();
  const ids = (key: string): number[] =>
    root
      .list(key)
      .texts()
      .map((text) => Number(text) >>> 0);
  const extended = root.list('extended');
  const ends = extended.flag('freeweekend') ? extended.count('expirytime') : undefined;
  return { apps: ids('appids'), depots: ids('depotids'), ends };
}

/** What the account's licences cover. */
export class Ownership {
  #owned: Promise<Owned> | undefined;
  /** Granted, and not yet in Steam's list. */
  #claimed: License[] = [];
  /** The list dates from the logon, and Steam need not send it again when a package changes. */
  #isListFresh = true;

  constructor(
    private readonly link: Link,
    private readonly session: Session,
  ) {}

  owned(): Promise<Owned> {
    this.#owned ??= this.#load().catch((error: unknown) => {
      this.#owned = undefined;
      throw error;
    });
    return this.#owned;
  }

  /** The account may have bought something since, and a package may have gained a depot. */
  forget(): void {
    this.#owned = undefined;
    this.#isListFresh = !this.session.hasLoggedOn;
  }

  /** Takes a free licence, which stays on the account. */
  async claim(app: number): Promise<void> {
    const reply = await this.session.call('freeLicense', { appids: [app] });
    if (!reply.grantedAppids.includes(app)) {
      throw new SteamdlError('no-access', `Steam grants no free licence for app ${app}.`, {
        hint: 'Sign in with an account that owns it.',
      });
    }
    // The new list of licences has the packages' tokens, and may arrive later than this reply.
    const isListed = async (): Promise<boolean> =>
      (await this.session.licenses()).some(({ packageId = 0 }) => reply.grantedPackageids.includes(packageId));
    if (reply.grantedPackageids.length > 0)
      await poll(isListed, { waitMs: NEW_LICENCE_MS, pauseMs: () => 50, signal: this.link.signal });
    this.#claimed.push(...reply.grantedPackageids.map((packageId) => ({ packageId })));
    this.#owned = undefined;
  }

  async #load(): Promise<Owned> {
    const account = await this.session.account();
    const packages = account
      ? await this.#accountPackages(account.steamId)
      : await this.#fetch([{ packageId: ANONYMOUS_PACKAGE }]);
    const current = packages.filter(({ ends }) => !ends || ends > Date.now() / 1000);
    const apps = current.flatMap((item) => item.apps);
    return { apps: new Set(apps), ids: new Set([...apps, ...current.flatMap((item) => item.depots)]) };
  }

  /** A licence carries its package's change number, which tells whether the saved copy is still good. */
  async #accountPackages(steamId: string, mayRepeat = true): Promise<PackageInfo[]> {
    const listed = await this.session.licenses();
    this.#claimed = this.#claimed.filter(({ packageId }) => !listed.some((one) => one.packageId === packageId));
    const held = [...this.#claimed, ...listed].filter(({ flags = 0 }) => !(flags & EXPIRED));
    const licenses = new Map(held.map((license) => [license.packageId ?? 0, license]));
    const cache = new Cached(join(this.link.environment.cacheFolder, 'packages'), steamId, v.array(packageInfo));
    const saved = (await cache.read()) ?? [];
    const known = saved.flatMap(({ id }) => licenses.get(id) ?? []);
    const latest = this.#isListFresh
      ? licenses
      : new Map((await this.#ask(known, true)).map((info) => [info.id, info]));
    const good = saved.filter(({ id, change }) => {
      const wanted = latest.get(id)?.changeNumber;
      return wanted !== undefined && wanted > 0 && wanted <= change;
    });
    for (const { id } of good) licenses.delete(id);
    const fresh = await this.#fetch([...licenses.values()]);
    if (fresh.length > 0) await cache.write([...good, ...fresh]);
    // A connection that turned out to be lost may have missed a purchase.
    if (mayRepeat && listed !== (await this.session.licenses())) return this.#accountPackages(steamId, false);
    return [...good, ...fresh];
  }

  async #ask(licenses: License[], metaDataOnly: boolean): Promise<Messages['ProductInfo'][]> {
    const tokens = licenses.map(({ packageId = 0, accessToken }) => ({ id: packageId, accessToken }));
    const replies = await pLimit(REQUESTS_AT_ONCE).map(batches(tokens, IDS_PER_REQUEST), (packages) =>
      this.session.callForAll('productInfo', { packages, metaDataOnly }),
    );
    return replies.flat().flatMap((reply) => reply.packages);
  }

  async #fetch(licenses: License[]): Promise<PackageInfo[]> {
    return (await this.#ask(licenses, false)).flatMap(({ id = 0, changeNumber = 0, missingToken, buffer }) => {
      if (!buffer?.length) return [];
      try {
        // A change number of 0 is never current, so that a cut-down package is asked for again.
        return [{ id, change: missingToken ? 0 : changeNumber, ...readPackage(buffer) }];
      } catch (error) {
        if (!hasCode(error, 'content')) throw error;
        this.link.report({ type: 'warning', message: `Package ${id} cannot be read. ${error.message}` });
        return [];
      }
    });
  }
}
