import { BlockList, isIP } from 'node:net';
import { unescape as unescapeUrlPart } from 'node:querystring';
import { usageError } from '../base/errors.js';

export interface ProxySettings {
  secure?: URL;
  plain?: URL;
  /** Host names, each perhaps with a port, and address ranges that are reached directly. */
  exempt: string[];
}

const SOCKS_SCHEMES = ['socks5:', 'socks5h:', 'socks:'];
const SOCKS_PORT = '1080';
const LONGEST_SOCKS_CREDENTIAL = 255;

export function isSocks(proxy: URL): boolean {
  return SOCKS_SCHEMES.includes(proxy.protocol);
}

/** The address stays out of every message, as it may hold a password. */
function parseProxy(address: string | undefined, origin: string): URL | undefined {
  if (!address) return undefined;
  const url = URL.parse(address.includes('://') ? address : `http://${address}`);
  const isKnown = url && (url.protocol === 'http:' || url.protocol === 'https:' || isSocks(url));
  // An @ after the host means that a sign in the password cut it short, and part of it was taken for the host.
  if (!isKnown || !url.hostname || `${url.pathname}${url.search}${url.hash}`.includes('@')) {
    throw usageError(
      `${origin} is not an HTTP, HTTPS or SOCKS5 proxy address.`,
      'Write it as http://host:port or socks5://host:port, and percent-encode special characters in a password.',
    );
  }
  if (!isSocks(url)) return url;
  if (Object.values(credentialsOf(url)).some((text) => Buffer.byteLength(text) > LONGEST_SOCKS_CREDENTIAL)) {
    throw usageError(`${origin} has a user name or password of more than ${LONGEST_SOCKS_CREDENTIAL} bytes.`);
  }
  url.port ||= SOCKS_PORT;
  return url;
}

/** Either variable alone covers everything: Steam needs both schemes, and people usually set one. */
export function proxySettings(given: string | undefined, env: NodeJS.ProcessEnv): ProxySettings {
  const variable = (name: string): string | undefined => env[name] || env[name.toLowerCase()];
  const proxyIn = (name: string): URL | undefined => parseProxy(variable(name), name);
  const chosen = parseProxy(given, 'The proxy');
  if (chosen) return { secure: chosen, plain: chosen, exempt: [] };
  const exempt = (variable('NO_PROXY') ?? '')
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  if (exempt.includes('*')) return { exempt };
  const plain = proxyIn('HTTP_PROXY');
  const secure = proxyIn('HTTPS_PROXY') ?? plain ?? proxyIn('ALL_PROXY');
  return { secure, plain: plain ?? secure, exempt };
}

export interface Address {
  /** A name or an IP address, with no brackets. */
  host: string;
  port: number;
}

export function addressOf({ hostname, port, protocol }: Pick<URL, 'hostname' | 'port' | 'protocol'>): Address {
  return { host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || (protocol === 'https:' ? 443 : 80)) };
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** `range` is in CIDR notation, or a single address. A name is in no range: it is not looked up to find out. */
function isInRange(host: string, range: string): boolean {
  const [, network = '', prefix] = /^\[?([\da-f.:]+)\]?(?:\/(\d+))?$/.exec(range) ?? [];
  const version = isIP(network);
  const [family, width] = version === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  const bits = Number(prefix ?? width);
  if (version === 0 || version !== isIP(host) || bits > width) return false;
  const list = new BlockList();
  list.addSubnet(network, bits, family);
  return list.check(host, family);
}

export function proxyFor(settings: ProxySettings, address: Address, secure: boolean): URL | undefined {
  const names = [address.host.toLowerCase(), formatAddress(address).toLowerCase()];
  const exempts = (entry: string): boolean => {
    const domain = entry.replace(/^\*?\./, '');
    return isInRange(address.host, entry) || names.some((name) => name === domain || name.endsWith(`.${domain}`));
  };
  if (settings.exempt.some(exempts)) return undefined;
  return secure ? settings.secure : settings.plain;
}

export function credentialsOf(url: URL): { username: string; password: string } {
  return { username: unescapeUrlPart(url.username), password: unescapeUrlPart(url.password) };
}

export function basicCredentials(url: URL): string {
  const { username, password } = credentialsOf(url);
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

export function proxyHeaders(proxy: URL): Record<string, string> {
  return proxy.username ? { 'proxy-authorization': basicCredentials(proxy) } : {};
}
