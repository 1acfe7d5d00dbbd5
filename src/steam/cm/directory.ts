import * as v from 'valibot';
import { SteamdlError } from '../../base/errors.js';
import { Cached } from '../cache.js';
import { fetchJson, type Link, listOf } from '../link.js';

export type Transport = 'websocket' | 'tcp';

export interface CmServer {
  /** `host:port` */
  endpoint: string;
  transport: Transport;
}

const CACHE_MS = 24 * 60 * 60 * 1000;
const TRANSPORTS: Record<string, Transport | undefined> = { websockets: 'websocket', netfilter: 'tcp' };

const LAST_RESORT: CmServer[] = [
  { endpoint: 'cmp1-sea1.steamserver.net:443', transport: 'websocket' },
  { endpoint: 'ext1-sea1.steamserver.net:27017', transport: 'tcp' },
];

export const HOST_AND_PORT = /^([\w.-]+|\[[\da-f:]+\])(:\d{1,5})?$/i;

const endpoint = v.pipe(v.string(), v.regex(HOST_AND_PORT));
const listed = v.object({
  endpoint,
  type: v.string(),
  realm: v.optional(v.string(), 'steamglobal'),
  wtd_load: v.pipe(v.optional(v.union([v.number(), v.string()]), 0), v.transform(Number)),
});
const directoryReply = v.object({ response: v.object({ serverlist: listOf(listed) }) });
const savedList = v.object({
  fetched: v.number(),
  servers: v.array(v.object({ endpoint, transport: v.picklist(['websocket', 'tcp']) })),
});

/** The usable servers, each once: those on port 443 first, as firewalls let it through, then the least loaded. */
export function rankServers(entries: v.InferOutput<typeof listed>[]): CmServer[] {
  const servers = new Map<string, CmServer & { load: number }>();
  for (const { type, realm, wtd_load: load, ...entry } of entries) {
    const transport = Object.hasOwn(TRANSPORTS, type) ? TRANSPORTS[type] : undefined;
    const endpoint = /:\d+$/.test(entry.endpoint) ? entry.endpoint : `${entry.endpoint}:443`;
    if (transport && realm === 'steamglobal') servers.set(`${transport} ${endpoint}`, { endpoint, transport, load });
  }
  const offPort = (server: CmServer): number => (server.endpoint.endsWith(':443') ? 0 : 1);
  return [...servers.values()]
    .sort((a, b) => offPort(a) - offPort(b) || a.load - b.load)
    .map(({ endpoint, transport }) => ({ endpoint, transport }));
}

/** Lists of servers to try in turn: a recent saved one, a fresh one, and what is left if the directory is down. */
export async function* serverLists(link: Link, cell: number): AsyncGenerator<CmServer[] | SteamdlError> {
  const { apiUrl, cacheFolder, standIn } = link.environment;
  const cache = new Cached(cacheFolder, 'servers', savedList);
  const saved = await cache.read();
  const recent = saved !== undefined && Math.abs(Date.now() - saved.fetched) < CACHE_MS;
  if (recent) yield saved.servers;
  try {
    const url = `${apiUrl}/ISteamDirectory/GetCMListForConnect/v1/?cellid=${cell}`;
    const servers = rankServers((await fetchJson(link, { url }, directoryReply)).response.serverlist);
    if (servers.length === 0) throw new SteamdlError('network', 'Steam lists no server to connect to.');
    await cache.write({ fetched: Date.now(), servers });
    yield servers;
  } catch (error) {
    if (!(error instanceof SteamdlError) || link.signal.aborted) throw error;
    yield error;
    yield [...(saved?.servers ?? []), ...(standIn ? [] : LAST_RESORT)];
  }
}
