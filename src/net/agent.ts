import { Agent, type ClientRequestArgs } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Route, Sockets } from './sockets.js';

/** Routers forget idle connections without a word, so one is not kept for long. */
const IDLE_MS = 15_000;

/** Keeps connections alive, but leaves opening them, TLS included, to `Sockets`. */
export class RoutedAgent extends Agent {
  constructor(
    private readonly opener: Sockets,
    private readonly route: Route,
  ) {
    super({ keepAlive: true, timeout: IDLE_MS });
  }

  override createConnection(
    { host, port }: ClientRequestArgs,
    done?: (error: Error | null, socket: Duplex) => void,
  ): undefined {
    this.opener.open({ host: String(host), port: Number(port) }, this.route).then(
      (socket) => done?.(null, socket),
      (error: Error) => done?.(error, undefined as never),
    );
  }
}
