import { lookup } from 'node:dns/promises';
import { BlockList } from 'node:net';
import { withDeadline } from '../../base/async.js';
import { formatAddress } from '../../net/proxy.js';
import type { Link } from '../link.js';
import type { Rewrite } from './cdn.js';

const TRIGGER_NAME = 'lancache.steamcontent.com';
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

/** A network with a LanCache resolves the trigger name to the cache's own address. */
async function discover({ environment }: Link): Promise<string | undefined> {
  if (environment.standIn) return undefined;
  const looking = withDeadline(lookup(TRIGGER_NAME, { all: true }), LOOKUP_MS, () => new Error('no answer'));
  const host = (await looking.catch(() => [])).map(({ address }) => address).find(isPrivate);
  return host && formatAddress({ host, port: 80 });
}

/** `wanted` is the cache's address, or `true` to look for one. */
export async function lanCacheRewrite(link: Link, wanted: string | true): Promise<Rewrite | undefined> {
  const cache = wanted === true ? await discover(link) : wanted;
  if (!cache) {
    link.report({ type: 'warning', message: 'No LanCache was found, so chunks come straight from Steam.' });
    return undefined;
  }
  return (request, afterBadBody) => {
    const { host, pathname, search } = new URL(request.url);
    // The cache may have kept a damaged chunk, and this makes it fetch again.
    const refetch = afterBadBody ? `${search ? '&' : '?'}nocache=1` : '';
    const headers = { host, 'user-agent': USER_AGENT };
    return { ...request, url: `http://${cache}${pathname}${search}${refetch}`, headers, direct: true };
  };
}
