import pLimit from 'p-limit';
import { sum } from '../base/collections.js';
import { SteamdlError } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';
import { formatBytes, plural } from '../base/text.js';
import type { DepotRef } from '../content/catalog.js';
import { chunkPath, largestBody, manifestPath } from '../content/cdn-paths.js';
import { chooseBuild } from '../content/choice/choose.js';
import { type Selection, THIS_PLATFORM } from '../content/selection.js';
import type { BuildQuery } from '../content/source.js';
import { decodeChunk } from '../formats/chunk.js';
import { decryptNames, parseExpectedManifest } from '../formats/manifest/codec.js';
import type { Manifest } from '../formats/manifest/model.js';
import { hasStatus } from '../net/http.js';
import { findContentServers } from '../steam/cdn/servers.js';
import type { SteamSource } from '../steam/source.js';
import type { Steam } from '../steam/steam.js';
import type { Checklist, Finding } from './checklist.js';
import { combined, HostPanel, type SampleChunk } from './hosts.js';
import type { Scrubber } from './scrubber.js';

const REQUESTS_AT_ONCE = 4;

export interface Subject extends Pick<BuildQuery, 'branch' | 'branchPassword'> {
  /** Finding an app by its name takes a logon. */
  findApp(): Promise<number>;
  selection: Selection;
}

interface Chosen extends Finding {
  /** The logon that the app comes through. */
  steam: Steam;
  depots: DepotRef[];
  /** The depot whose manifest and chunk are fetched. */
  sample: DepotRef;
  bytes: number;
}

async function readAppInfo(
  logons: SteamSource,
  { findApp, selection, branch, branchPassword }: Subject,
): Promise<Chosen> {
  const app = await findApp();
  const steam = await logons.logonFor(app);
  const catalog = await steam.catalog(app, { branch, branchPassword, dryRun: true });
  const { depots, unavailable } = chooseBuild(catalog, selection, THIS_PLATFORM);
  const [lacking] = unavailable;
  if (lacking) throw new SteamdlError('no-access', `Depot ${lacking.id} is not available: ${lacking.reason}.`);
  const sizeOf = (depot: DepotRef): number => catalog.depots.find(({ id }) => id === depot.id)?.size ?? 0;
  const bySize = depots.toSorted((a, b) => sizeOf(a) - sizeOf(b));
  const sample = bySize.find((depot) => sizeOf(depot) > 0) ?? (bySize[0] as DepotRef);
  const bytes = sum(depots, sizeOf);
  const detail = `app ${catalog.app}, build ${catalog.build}, ${plural(depots.length, 'depot')}, ${formatBytes(bytes)}`;
  return { steam, depots, sample, bytes, detail };
}

/** Asks for every depot, as Steam grants each by itself, and gives what it granted for the sample. */
async function grantAll<T>(chosen: Chosen, ask: (depot: DepotRef) => Promise<T>): Promise<Finding & { granted: T }> {
  const { depots, sample } = chosen;
  const all = await pLimit(REQUESTS_AT_ONCE).map(depots, ask);
  return { granted: all[depots.indexOf(sample)] as T, detail: `for ${plural(depots.length, 'depot')}` };
}

/** A manifest that the hosts lack or refuse is no fault of the network. */
function asInDownload(error: SteamdlError): SteamdlError {
  const { message, cause } = error;
  if (hasStatus(cause, 404)) return new SteamdlError('not-found', message, { cause });
  return hasStatus(cause, 401, 403) ? new SteamdlError('no-access', message, { cause }) : error;
}

async function fetchManifest(
  panel: HostPanel,
  depot: DepotRef,
  code: string,
  key: Buffer | undefined,
): Promise<Finding & { manifest: Manifest }> {
  const shownPath = `/${manifestPath(depot)}`;
  const use = (body: Buffer): Manifest => parseExpectedManifest(body, depot.id, depot.manifest);
  const manifest = await panel
    .any({ path: `${shownPath}/${code}`, shownPath, maxBytes: LIMITS.manifestBytes, use })
    .catch((error: SteamdlError) => Promise.reject(asInDownload(error)));
  if (key) decryptNames(manifest, key);
  return { manifest, detail: `depot ${depot.id}, ${plural(manifest.entries.length, 'path')}` };
}

function sampleChunk(panel: HostPanel, { depot, entries }: Manifest, key: Buffer): SampleChunk {
  const chunk = [...entries].find(({ chunks }) => chunks.length > 0)?.chunks[0];
  const probe = chunk && {
    path: `/${chunkPath(depot, chunk.sha1)}`,
    maxBytes: largestBody(chunk),
    size: chunk.size,
    use: (body: Buffer) => decodeChunk(body, key, chunk),
  };
  return { panel, depot, probe };
}

async function fetchChunk({ panel, depot, probe }: SampleChunk): Promise<Finding> {
  if (!probe) return { notNeeded: true, detail: `depot ${depot} has none` };
  const results = await panel.each(probe);
  const errors = results.flatMap(({ error }) => error ?? []);
  const served = results.filter(({ error }) => !error);
  if (served.length === 0) throw combined(errors);
  const times = served.map(({ host, ms }) => `${host} (${ms} ms)`).join(', ');
  return {
    detail: `${formatBytes(probe.size)} from ${served.length} of ${plural(results.length, 'host')}: ${times}`,
    partialFailure: errors.length > 0 ? combined(errors) : undefined,
  };
}

/** From app info to a chunk. `logons` is undefined if there is no logon. Gives the build's size and that chunk, if known. */
export async function checkContent(
  checklist: Checklist,
  logons: SteamSource | undefined,
  subject: Subject,
  scrubber: Scrubber,
): Promise<{ buildBytes?: number; sample?: SampleChunk }> {
  const app = await checklist.step('app info', logons && (() => readAppInfo(logons, subject)));
  const key = await checklist.step('key', app && (() => grantAll(app, (depot) => app.steam.key(depot))));
  scrubber.hide('key', key?.granted.toString('hex'), key?.granted.toString('base64'));
  const code = await checklist.step(
    'request code',
    app && (() => grantAll(app, (depot) => app.steam.depots.requestCode(depot))),
  );
  scrubber.hide('code', code?.granted);
  const hosts = await checklist.step(
    'content servers',
    app &&
      (async () => {
        const listed = await findContentServers(app.steam.link, app.steam.session);
        return { panel: new HostPanel(app.steam, app.sample, listed), detail: `${listed.length} listed` };
      }),
  );
  const fetched = await checklist.step(
    'manifest',
    app && hosts && code && (() => fetchManifest(hosts.panel, app.sample, code.granted, key?.granted)),
  );
  const sample = hosts && fetched && key && sampleChunk(hosts.panel, fetched.manifest, key.granted);
  await checklist.step('chunk', sample && (() => fetchChunk(sample)));
  return { buildBytes: app?.bytes, sample };
}
