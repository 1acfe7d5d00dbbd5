import type { Client } from 'undici';
import { compilingPlainly } from '../base/engine.js';
import { systemCode } from '../base/errors.js';
import { retry } from '../base/retry.js';
import { type BodyOptions, Exchange, type Outgoing, type Reply } from './exchange.js';
import { type Address, formatAddress } from './proxy.js';
import type { Route, Sockets } from './sockets.js';

/** Routers forget idle connections without a word, so one is not kept for long. */
const IDLE_MS = 15_000;
const HUNG_UP = ['ECONNRESET', 'EPIPE', 'UND_ERR_SOCKET'];

interface Connection {
  client: Client;
  /** Whether the request under way has opened a connection, as opposed to finding one open. */
  dialled: boolean;
}

/**
 * The connections to one server, with an undici client on each. undici's own pool cannot withdraw a request that waits
 * for its connection, does not say whether a failed one was reused, and opens a second for a request that follows at once.
 */
export class Pool {
  readonly #idle: Connection[] = [];

  constructor(
    private readonly sockets: Sockets,
    private readonly address: Address,
    private readonly route: Route,
  ) {}

  send(outgoing: Outgoing, options: BodyOptions): Promise<Reply> {
    let wasStale = false;
    const attempt = async (failures: number): Promise<Reply> => {
      const connection =
        (failures === 0 && (options.longestIdle ? this.#idle.shift() : this.#idle.pop())) ||
        (await this.#newConnection());
      const exchange = new Exchange(options, this.sockets.options.silenceMs);
      connection.dialled = false;
      try {
        const reply = await exchange.run(connection.client, outgoing);
        this.#idle.push(connection);
        return reply;
      } catch (error) {
        void connection.client.destroy();
        // A server may close a kept connection just as it is used again, which says nothing about the server.
        wasStale = !connection.dialled && !exchange.answered && HUNG_UP.includes(systemCode(error) ?? '');
        throw error;
      }
    };
    return retry(attempt, (error, failures) => {
      if (!wasStale || failures > 1) throw error;
    });
  }

  async #newConnection(): Promise<Connection> {
    // Loaded here, so that a command that stays offline does not wait for it.
    const { default: Client } = await import('undici/lib/dispatcher/client.js');
    // TLS is the business of `Sockets`, and time limits that of `Exchange`.
    const client = new Client(`http://${formatAddress(this.address)}`, {
      headersTimeout: 0,
      bodyTimeout: 0,
      keepAliveTimeout: IDLE_MS,
      keepAliveMaxTimeout: IDLE_MS,
      connect: (_, done) => {
        // undici would dial for ever a server that spoils each connection before the request is written.
        const opening = connection.dialled
          ? Promise.reject(new Error('the connection closed before the request was sent'))
          : this.sockets.open(this.address, this.route);
        connection.dialled = true;
        opening.then(
          // With its first connection undici compiles its parser, which V8 would spend a fifth of a second optimizing.
          (socket) => compilingPlainly(() => done(null, socket)),
          (error: Error) => done(error, null),
        );
      },
    });
    const connection: Connection = { client, dialled: false };
    return connection;
  }
}
