import * as v from 'valibot';
import { hasCode, SteamdlError } from '../../base/errors.js';
import type { Messages } from '../../formats/proto/codec.js';
import { HOST_AND_PORT } from '../cm/directory.js';
import type { Session } from '../cm/session.js';
import { fetchJson, type Link, listOf } from '../link.js';

/** Measured on live Steam: up to 20 hosts are as fast as a few, and more are slower. */
const MOST_SERVERS = 20;

export interface ContentServer {
  /** Where requests go. */
  address: string;
  /** What a token is asked for by. */
  host: string;
  https: 'mandatory' | 'optional' | 'unavailable';
  /** The only apps it serves; empty for all. */
  apps: number[];
}

type Listed = Messages['ContentServer'];

const webServer = v.pipe(
  v.object({
    type: v.optional(v.string()),
    weighted_load: v.optional(v.number()),
    num_entries_in_client_list: v.optional(v.number()),
    steam_china_only: v.optional(v.boolean()),
    host: v.optional(v.string()),
    vhost: v.optional(v.string()),
    use_as_proxy: v.optional(v.boolean()),
    https_support: v.optional(v.string()),
    allowed_app_ids: v.optional(v.array(v.number()), []),
  }),
  v.transform(
    (server): Listed => ({
      type: server.type,
      weightedLoad: server.weighted_load,
      numEntriesInClientList: server.num_entries_in_client_list,
      steamChinaOnly: server.steam_china_only,
      host: server.host,
      vhost: server.vhost,
      useAsProxy: server.use_as_proxy,
      httpsSupport: server.https_support,
      allowedAppIds: server.allowed_app_ids,
    }),
  ),
);

export const webServerList = v.object({ response: v.object({ servers: listOf(webServer) }) });

/** The entries that are content servers, best first. */
export function usableServers(listed: Listed[]): ContentServer[] {
  const content = listed.filter(
    (server) =>
      (server.type === 'CDN' || server.type === 'SteamCache') &&
      !server.useAsProxy &&
      server.numEntriesInClientList !== 0 &&
      HOST_AND_PORT.test(server.vhost || server.host || ''),
  );
  // In China there may be nothing else.
  const global = content.filter((server) => !server.steamChinaOnly);
  const servers = (global.length > 0 ? global : content)
    .sort((a, b) => (a.weightedLoad ?? 0) - (b.weightedLoad ?? 0))
    .map(({ host = '', vhost = '', httpsSupport, allowedAppIds }): ContentServer => {
      const https = httpsSupport === 'mandatory' || httpsSupport === 'optional' ? httpsSupport : 'unavailable';
      return { address: vhost || host, host: host || vhost, https, apps: allowedAppIds };
    });
  return [...new Map(servers.map((server) => [server.address, server])).values()].slice(0, MOST_SERVERS);
}

async function listServers(link: Link, session: Session): Promise<ContentServer[]> {
  try {
    const reply = await session.call('contentServers', { cellId: session.cell, maxServers: MOST_SERVERS });
    const servers = usableServers(reply.servers);
    if (servers.length > 0) return servers;
  } catch (error) {
    if (!hasCode(error, 'network', 'no-access')) throw error;
  }
  const query = `cell_id=${session.cell}&max_servers=${MOST_SERVERS}`;
  const url = `${link.environment.apiUrl}/IContentServerDirectoryService/GetServersForSteamPipe/v1/?${query}`;
  const servers = usableServers((await fetchJson(link, { url }, webServerList)).response.servers);
  if (servers.length > 0) return servers;
  throw new SteamdlError('network', 'Steam lists no content server.', { hint: 'Try another region with --cell.' });
}

/** Asks the CM, and the Web API where that fails or lists nothing. */
export async function findContentServers(link: Link, session: Session): Promise<ContentServer[]> {
  await session.logOn();
  const waiting = { what: 'the list of content servers', signal: link.signal };
  return link.retryPolicy.run(waiting, () => listServers(link, session));
}
