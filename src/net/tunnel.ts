import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import type { Socket } from 'node:net';
import { messageOf, SteamdlError } from '../base/errors.js';
import { LastingFault } from './faults.js';
import { type Address, addressOf, credentialsOf, formatAddress, isSocks, proxyHeaders } from './proxy.js';

const SOCKS_BY_PASSWORD = 2;
const SOCKS_NO_METHOD = 0xff;

export class TunnelRefused extends SteamdlError {
  /** The proxy will not tunnel there, as opposed to having tried and failed. */
  readonly forbidden: boolean;

  constructor(proxy: URL, address: Address, status: number | undefined) {
    super('network', `The proxy ${proxy.host} answered ${status} to a connection to ${formatAddress(address)}.`);
    this.forbidden = status === 403 || status === 405 || status === 501;
  }
}

export function credentialsRefused(proxy: URL): LastingFault {
  const what = proxy.username ? 'refused the user name and password' : 'wants a user name and password';
  return new LastingFault(`The proxy ${proxy.host} ${what}${isSocks(proxy) ? '' : ' (HTTP 407)'}.`, {
    hint: `Give the proxy's credentials as in ${proxy.protocol}//user:password@host:port, with signs such as @ and # percent-encoded.`,
  });
}

/** Has the proxy at the other end of `socket` lead it on to `address`. The proxy resolves the name. */
export function tunnel(socket: Socket, proxy: URL, address: Address): Promise<void> {
  return isSocks(proxy) ? bySocks(socket, proxy, address) : byConnect(socket, proxy, address);
}

async function byConnect(socket: Socket, proxy: URL, address: Address): Promise<void> {
  const path = formatAddress(address);
  const headers = { host: path, ...proxyHeaders(proxy) };
  const asking = request({ method: 'CONNECT', path, headers, createConnection: () => socket }).end();
  const [response, , early] = (await once(asking, 'connect')) as [IncomingMessage, Socket, Buffer];
  if (response.statusCode === 407) throw credentialsRefused(proxy);
  if (response.statusCode !== 200) throw new TunnelRefused(proxy, address, response.statusCode);
  // A CM on TCP speaks first, and may do so in the packet that opens the tunnel.
  if (early.length > 0) socket.unshift(early);
}

async function bySocks(socket: Socket, proxy: URL, address: Address): Promise<void> {
  const { SocksClient } = await import('socks');
  if (socket.destroyed) throw new Error('its proxy closed the connection');
  const { username: userId, password } = credentialsOf(proxy);
  // The library tells its failures apart only in words, so the proxy's first two replies are read here too.
  const replies: number[] = [];
  const overhear = (piece: Buffer): void => void replies.push(...piece.subarray(0, 4 - replies.length));
  socket.on('data', overhear);
  try {
    await SocksClient.createConnection({
      command: 'connect',
      destination: address,
      existing_socket: socket,
      proxy: { type: 5, ...addressOf(proxy), userId, password },
    });
  } catch (error) {
    const [, method, , refusal] = replies;
    if (method === SOCKS_NO_METHOD || (method === SOCKS_BY_PASSWORD && refusal)) throw credentialsRefused(proxy);
    // The library's error holds the password, so it is not kept as the cause.
    const failure = `The proxy ${proxy.host} could not connect to ${formatAddress(address)} (${messageOf(error)}).`;
    throw new SteamdlError('network', failure);
  } finally {
    socket.off('data', overhear);
  }
  await takeBack(socket);
}

/** A turn after the handshake, the library emits what it read too far and resumes the socket. This undoes both. */
function takeBack(socket: Socket): Promise<void> {
  const early: Buffer[] = [];
  const keep = (piece: Buffer): void => void early.push(piece);
  return new Promise((resolve) => {
    socket.on('data', keep).once('resume', () => {
      socket.off('data', keep).pause();
      if (early.length > 0) socket.unshift(Buffer.concat(early));
      resolve();
    });
  });
}
