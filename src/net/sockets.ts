import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { withDeadline } from '../base/async.js';
import { messageOf, SteamdlError } from '../base/errors.js';
import { type Address, addressOf, formatAddress, type ProxySettings, proxyFor, proxyHeaders } from './proxy.js';
import { sharingLookup } from './resolver.js';

const CONNECT_MS = 10_000;
/** Node drops an attempt when it starts the next, so this must outlast a slow link and a lost first packet. */
const ADDRESS_MS = 2500;

export interface SocketOptions {
  proxy: ProxySettings;
  /** The local address that connections leave from. */
  bind?: string;
  silenceMs: number;
}

export interface Route {
  tls: boolean;
  /** Goes past any proxy. */
  direct?: boolean;
  /** Aborting destroys the socket, also after it has been handed over. */
  signal?: AbortSignal;
}

export class TunnelRefused extends SteamdlError {
  /** The proxy will not tunnel there, as opposed to having tried and failed. */
  readonly forbidden: boolean;

  constructor(proxy: URL, address: Address, status: number | undefined) {
    super('network', `The proxy ${proxy.host} answered ${status} to a connection to ${formatAddress(address)}.`, {
      hint: status === 407 ? 'Give its credentials, as in http://user:password@host:port.' : undefined,
    });
    this.forbidden = status === 403 || status === 405 || status === 501;
  }
}

async function secure(socket: Socket, { host }: Address): Promise<Socket> {
  const secured = connectTls({ socket, host, servername: isIP(host) ? undefined : host, ALPNProtocols: ['http/1.1'] });
  secured.on('error', () => socket.destroy());
  await once(secured, 'secureConnect');
  return secured;
}

async function tunnel(socket: Socket, proxy: URL, address: Address): Promise<Socket> {
  const path = formatAddress(address);
  const headers = { host: path, ...proxyHeaders(proxy) };
  const asking = request({ method: 'CONNECT', path, headers, createConnection: () => socket }).end();
  const [response, , early] = (await once(asking, 'connect')) as [IncomingMessage, Socket, Buffer];
  if (response.statusCode !== 200) throw new TunnelRefused(proxy, address, response.statusCode);
  // A CM on TCP speaks first, and may do so in the packet that opens the tunnel.
  if (early.length > 0) socket.unshift(early);
  return socket;
}

/** Opens every connection that steamdl makes, so that one proxy and one local address cover them all. */
export class Sockets {
  readonly #open = new Set<Socket>();
  readonly #lookup = sharingLookup();
  #closed = false;

  constructor(readonly options: SocketOptions) {}

  async open(address: Address, route: Route): Promise<Socket> {
    if (this.#closed) throw new SteamdlError('usage', 'The connection has been closed.');
    route.signal?.throwIfAborted();
    const proxy = route.direct ? undefined : proxyFor(this.options.proxy, address, route.tls);
    const base = this.#connect(proxy ? addressOf(proxy) : address, route.signal);
    const establish = async (): Promise<Socket> => {
      let socket = base;
      await once(socket, 'connect').catch((error: unknown) => {
        throw proxy ? new Error(`its proxy cannot be reached (${messageOf(error)})`) : error;
      });
      if (proxy?.protocol === 'https:') socket = await secure(socket, addressOf(proxy));
      if (proxy) socket = await tunnel(socket, proxy, address);
      return route.tls ? secure(socket, address) : socket;
    };
    const ms = Math.min(CONNECT_MS, this.options.silenceMs);
    try {
      return await withDeadline(establish(), ms, () => new Error(`no connection within ${ms / 1000} s`));
    } catch (error) {
      base.destroy();
      throw error;
    }
  }

  close(): void {
    this.#closed = true;
    for (const socket of this.#open) socket.destroy(new Error('the connection was closed'));
  }

  #connect(address: Address, signal: AbortSignal | undefined): Socket {
    const localAddress = this.options.bind;
    const family = localAddress ? { family: isIP(localAddress) } : { autoSelectFamilyAttemptTimeout: ADDRESS_MS };
    const socket = connect({
      ...address,
      ...family,
      lookup: this.#lookup,
      localAddress,
      signal,
      noDelay: true,
      keepAlive: true,
    });
    this.#open.add(socket);
    // Whoever holds the socket hears of errors too; between holders one would end the process.
    return socket.on('error', () => {}).on('close', () => this.#open.delete(socket));
  }
}
