import { SharedLookups, started } from '../base/async.js';
import { expectFiles } from '../base/engine.js';
import { explained, hasCode, SteamdlError, unlessFails } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';
import { sameName } from '../base/text.js';
import { DEFAULT_BRANCH, type DepotRef } from '../content/catalog.js';
import { chunkPath, largestBody, manifestPath } from '../content/cdn-paths.js';
import type { ChunkRequest, FetchedManifest } from '../content/source.js';
import { decryptNames, parseExpectedManifest } from '../formats/manifest/codec.js';
import { hasStatus } from '../net/http.js';
import type { Cdn } from './cdn/cdn.js';
import type { Session } from './cm/session.js';

const USUAL_ZIPPED_ENTRY_BYTES = 130;

const KEY_BYTES = 32;

/** Tries each app id that Steam might accept for a depot. Undefined if it refuses them all. */
async function underAnyApp<T>(depot: DepotRef, ask: (appId: number) => Promise<T | undefined>): Promise<T | undefined> {
  for (const appId of depot.apps) {
    const granted = await unlessFails(ask(appId), 'no-access');
    if (granted !== undefined) return granted;
  }
  return undefined;
}

/** Keys, manifests and chunks, as far as Steam grants them. Keys are held in memory only. */
export class Depots {
  readonly #keys = new SharedLookups<number, Buffer>();

  constructor(
    private readonly session: Session,
    private readonly cdn: Cdn,
    private readonly signal: AbortSignal,
  ) {}

  /** Each call asks for its own keys, so that none outlives a licence or a change of key. */
  revive(): void {
    this.#keys.clear();
    this.cdn.revive();
  }

  key(depot: DepotRef): Promise<Buffer> {
    return this.#keys.get(depot.id, async () => {
      const key = await underAnyApp(depot, async (appId) => {
        const reply = await this.session.call('depotKey', { depotId: depot.id, appId });
        return reply.depotEncryptionKey?.length === KEY_BYTES ? reply.depotEncryptionKey : undefined;
      }).catch((error: unknown) =>
        Promise.reject(hasCode(error, 'network') ? explained(`Depot ${depot.id}`, error) : error),
      );
      if (!key) throw new SteamdlError('no-access', `Steam refused the key of depot ${depot.id}.`);
      return key;
    });
  }

  async manifest(depot: DepotRef): Promise<FetchedManifest> {
    started(this.cdn.hosts());
    const code = started(this.requestCode(depot));
    const key = await this.key(depot);
    return this.#fetchManifest(depot, key, await code);
  }

  chunk<T>({ depot, chunk, use, onPushback, onProgress, signal }: ChunkRequest<T>): Promise<T> {
    const path = `/${chunkPath(depot.id, chunk.sha1)}`;
    const expectedBytes = chunk.downloadSize || undefined;
    return this.cdn.fetch({
      depot,
      use,
      onPushback,
      onProgress,
      signal,
      path,
      expectedBytes,
      maxBytes: largestBody(chunk),
    });
  }

  async requestCode(depot: DepotRef): Promise<string> {
    const appBranch = sameName(depot.branch, DEFAULT_BRANCH) ? undefined : depot.branch;
    const code = await underAnyApp(depot, async (appId) => {
      const request = { appId, depotId: depot.id, manifestId: depot.manifest, appBranch };
      const { manifestRequestCode } = await this.session.call('requestCode', request);
      return manifestRequestCode === '0' ? undefined : manifestRequestCode;
    });
    if (code) return code;
    throw new SteamdlError('no-access', `Steam refused manifest ${depot.manifest} of depot ${depot.id}.`, {
      hint:
        'Likely reasons: the account has no licence for the depot; the manifest is an old one, which needs a signed-in ' +
        'account; the publisher blocks old manifests; or it belongs to another --branch.',
    });
  }

  async #fetchManifest(depot: DepotRef, key: Buffer, code: string): Promise<FetchedManifest> {
    const subject = `Manifest ${depot.manifest} of depot ${depot.id}`;
    try {
      return await this.cdn.fetch({
        depot,
        path: `/${manifestPath(depot)}/${code}`,
        renewPath: async () => `/${manifestPath(depot)}/${await this.requestCode(depot)}`,
        shownPath: `/${manifestPath(depot)}`,
        maxBytes: LIMITS.manifestBytes,
        signal: this.signal,
        use(body) {
          expectFiles(body.length / USUAL_ZIPPED_ENTRY_BYTES);
          return { body, manifest: decryptNames(parseExpectedManifest(body, depot.id, depot.manifest), key) };
        },
      });
    } catch (cause) {
      if (hasStatus(cause, 404))
        throw new SteamdlError('not-found', `${subject} was not found on any content server.`, { cause });
      if (hasStatus(cause, 401, 403))
        throw new SteamdlError('no-access', `${subject} is refused by the content servers.`, { cause });
      throw explained(subject, cause);
    }
  }
}
