import { Agent } from 'undici';
import { addressOf } from './proxy.js';
import type { Route, Sockets } from './sockets.js';

/** An undici connection pool over our own sockets. Its timers are off, as `exchange` keeps a finer one. */
export function createAgent(sockets: Sockets, route: Pick<Route, 'direct'> = {}): Agent {
  return new Agent({
    headersTimeout: 0,
    bodyTimeout: 0,
    connect: (origin, callback) => {
      sockets.open(addressOf(origin), { ...route, tls: origin.protocol === 'https:' }).then(
        (socket) => callback(null, socket),
        (error: Error) => callback(error, null),
      );
    },
  });
}
