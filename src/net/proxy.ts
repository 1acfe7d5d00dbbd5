import { unescape as unescapeUrlPart } from 'node:querystring';
import { usageError } from '../base/errors.js';

export interface ProxySettings {
  secure?: URL;
  plain?: URL;
  /** Host names, each perhaps with a port, that are reached directly. */
  exempt: string[];
}

function parseProxy(address: string | undefined, origin: string): URL | undefined {
  if (!address) return undefined;
  const url = URL.parse(address.includes('://') ? address : `http://${address}`);
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  // The address stays out of the message, as it may hold a password.
  throw usageError(`${origin} is not an HTTP or HTTPS proxy address.`, 'Write it as http://host:port.');
}

/** Either variable alone covers everything: Steam needs both schemes, and people usually set one. */
export function proxySettings(given: string | undefined, env: NodeJS.ProcessEnv): ProxySettings {
  const variable = (name: string): string | undefined => env[name] || env[name.toLowerCase()];
  const chosen = parseProxy(given, 'The proxy');
  if (chosen) return { secure: chosen, plain: chosen, exempt: [] };
  const secure = parseProxy(variable('HTTPS_PROXY'), 'HTTPS_PROXY');
  const plain = parseProxy(variable('HTTP_PROXY'), 'HTTP_PROXY');
  const exempt = (variable('NO_PROXY') ?? '').toLowerCase().split(/[\s,]+/);
  return { secure: secure ?? plain, plain: plain ?? secure, exempt: exempt.filter(Boolean) };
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

export function proxyFor(settings: ProxySettings, address: Address, secure: boolean): URL | undefined {
  const names = [address.host.toLowerCase(), formatAddress(address).toLowerCase()];
  const exempts = (entry: string): boolean => {
    const domain = entry.replace(/^\*?\./, '');
    return entry === '*' || names.some((name) => name === domain || name.endsWith(`.${domain}`));
  };
  if (settings.exempt.some(exempts)) return undefined;
  return secure ? settings.secure : settings.plain;
}

export function basicCredentials({ username, password }: URL): string {
  return `Basic ${Buffer.from(unescapeUrlPart(`${username}:${password}`)).toString('base64')}`;
}

export function proxyHeaders(proxy: URL): Record<string, string> {
  return proxy.username ? { 'proxy-authorization': basicCredentials(proxy) } : {};
}
