import { lookup } from 'node:dns/promises';
import { BlockList } from 'node:net';
import { withDeadline } from '../../base/async.js';
import { SteamdlError } from '../../base/errors.js';
import { formatAddress } from '../../net/proxy.js';
import type { Link } from '../link.js';
import type { Rewrite } from './cdn.js';

export const LANCACHE_NAME = 'lancache.steamcontent.com';
/** A LanCache knows Steam's traffic by exactly this. */
const USER_AGENT = 'Valve/Steam HTTP Client 1.0';
const LOOKUP_MS = 5000;
const PRIVATE_NETWORKS = [
  '10.0.0.0/8',
  '172.16.0.0/12',
  '192.168.0.0/16',
  '127.0.0.0/8',
  'fc00::/7',
  'fe80::/10',
  '::1/128',
];

export function isPrivate(address: string): boolean {
  const familyOf = (text: string): 'ipv4' | 'ipv6' => (text.includes(':') ? 'ipv6' : 'ipv4');
  const networks = new BlockList();
  for (const [network = '', bits] of PRIVATE_NETWORKS.map((text) => text.split('/'))) {
    networks.addSubnet(network, Number(bits), familyOf(network));
  }
  return networks.check(address, familyOf(address));
}

/** IPv4 comes first: a cache may have an IPv6 address only so that Valve's client finds it, and not listen there. */
export function pickCache(addresses: string[]): string | undefined {
  const inside = addresses.filter(isPrivate);
  const host = inside.find((address) => !address.includes(':')) ?? inside[0];
  return host && formatAddress({ host, port: 80 });
}

/** `wanted` is the cache's address, or `true` to look for one: its network resolves a name of Steam's to it. */
export async function findLanCache({ environment }: Link, wanted: string | true): Promise<string | undefined> {
  if (wanted !== true) return wanted;
  if (environment.standIn) return undefined;
  const looking = withDeadline(lookup(LANCACHE_NAME, { all: true }), LOOKUP_MS, () => new Error('no answer'));
  return pickCache((await looking.catch(() => [])).map(({ address }) => address));
}

export function throughLanCache(cache: string): Rewrite {
  return (request, afterBadBody) => {
    const { host, pathname, search } = new URL(request.url);
    // The cache may have kept a damaged chunk, and this makes it fetch again.
    const refetch = afterBadBody ? `${search ? '&' : '?'}nocache=1` : '';
    const headers = { host, 'user-agent': USER_AGENT };
    return { ...request, url: `http://${cache}${pathname}${search}${refetch}`, headers, direct: true };
  };
}

export async function lanCacheRewrite(link: Link, wanted: string | true): Promise<Rewrite | undefined> {
  const cache = await findLanCache(link, wanted);
  if (cache) return throughLanCache(cache);
  link.report({ type: 'warning', message: 'No LanCache was found, so chunks come straight from Steam.' });
  return undefined;
}

/** What HTTP 508 means. */
export function loopingCache(): SteamdlError {
  return new SteamdlError('network', 'The LAN cache is forwarding requests to itself.', {
    hint: "Check the cache's upstream DNS server.",
  });
}
