import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { withDeadline } from '../base/async.js';
import { hasCode, interrupted, messageOf, SteamdlError } from '../base/errors.js';
import { plural } from '../base/text.js';
import { LastingFault } from '../net/faults.js';
import { type Address, addressOf, proxyFor } from '../net/proxy.js';
import { Dialer, type DialOptions } from '../steam/cm/dial.js';
import { type CmServer, serverLists } from '../steam/cm/directory.js';
import type { Link } from '../steam/link.js';
import type { Checklist, Finding } from './checklist.js';

export interface NetworkOptions extends DialOptions {
  cell?: number;
}

/** The first connection that a download makes. */
interface FirstHop {
  address: Address;
  tls: boolean;
  proxy: URL | undefined;
}

function firstHop({ environment, http }: Link, { cm }: NetworkOptions): FirstHop {
  const url = new URL(cm ? `https://${cm}` : environment.apiUrl);
  const [address, tls] = [addressOf(url), url.protocol === 'https:'];
  // A connection manager may speak plain TCP.
  return { address, tls: tls && !cm, proxy: proxyFor(http.sockets.options.proxy, address, tls) };
}

function networkFault(what: string, cause: unknown): SteamdlError {
  if (cause instanceof SteamdlError) return cause;
  return new SteamdlError('network', `${what}: ${messageOf(cause)}.`, { cause });
}

/** A proxy looks up Steam's names itself, so behind one only its own name has to resolve. */
async function lookUpName({ http }: Link, { address, proxy }: FirstHop): Promise<Finding> {
  const { host } = proxy ? addressOf(proxy) : address;
  if (isIP(host)) return { notNeeded: true, detail: 'there is no name to look up' };
  try {
    await withDeadline(lookup(host), http.sockets.options.silenceMs, () => new Error('no answer came in time'));
    return { detail: host };
  } catch (error) {
    throw networkFault(`${host} cannot be looked up`, error);
  }
}

async function passProxy({ http, signal }: Link, { address, tls, proxy }: FirstHop): Promise<Finding> {
  if (!proxy) return { notNeeded: true, detail: 'none is in use' };
  try {
    (await http.sockets.open(address, { tls, signal })).destroy();
    return { detail: `${proxy.protocol.slice(0, -1)}, to ${address.host}` };
  } catch (error) {
    throw networkFault(`The proxy cannot connect to ${address.host}`, error);
  }
}

/** Goes through every list, as a saved one comes first and would hide that the directory is down. */
async function askDirectory(link: Link, { cm, cell = 0 }: NetworkOptions): Promise<Finding> {
  if (cm) return { notNeeded: true, detail: '--cm names the server' };
  let servers: CmServer[] = [];
  let partialFailure: SteamdlError | undefined;
  for await (const list of serverLists(link, cell)) {
    if (list instanceof SteamdlError) partialFailure = list;
    else servers = list;
  }
  if (partialFailure && servers.length === 0) throw partialFailure;
  return { partialFailure, detail: `${plural(servers.length, 'server')}${partialFailure ? ' known without it' : ''}` };
}

/** Dialling blames the network as a whole, where the step's own advice is about one transport. */
function withoutGeneralHint(error: unknown): unknown {
  if (!hasCode(error, 'network') || [error, error.cause].some((one) => one instanceof LastingFault)) return error;
  return new SteamdlError('network', error.message, { cause: error });
}

async function dial(link: Link, { cm, transport, cell = 0 }: NetworkOptions): Promise<Finding> {
  const connection = await new Dialer(link, { cm, transport })
    .dial(cell)
    .catch((error: unknown) => Promise.reject(withoutGeneralHint(error)));
  await connection.close(interrupted());
  return { detail: connection.endpoint };
}

/** Gives whether some connection manager can be reached. */
export async function checkNetwork(checklist: Checklist, link: Link, options: NetworkOptions): Promise<boolean> {
  const hop = firstHop(link, options);
  const named = await checklist.step('name lookup', () => lookUpName(link, hop));
  const routed = await checklist.step('proxy', named && (() => passProxy(link, hop)));
  const listed = await checklist.step('directory', routed && (() => askDirectory(link, options)));
  // One server speaks one transport, so that the other fails is no fault.
  if (options.cm) return Boolean(await checklist.step('cm', listed && (() => dial(link, options))));
  const transports = options.transport ? [options.transport] : (['websocket', 'tcp'] as const);
  let reached = false;
  for (const transport of transports) {
    if (await checklist.step(transport, listed && (() => dial(link, { ...options, transport })))) reached = true;
  }
  for (const transport of reached ? transports : []) checklist.markSurvivable(transport);
  return reached;
}
