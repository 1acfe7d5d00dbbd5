import { abortable, deferred, withDeadline } from '../../base/async.js';
import { hasCode, messageOf, SteamdlError } from '../../base/errors.js';
import { LastingFault } from '../../net/faults.js';
import { HttpError, hasStatus } from '../../net/http.js';
import { addressOf } from '../../net/proxy.js';
import { answerMs, mayPass } from '../../net/retry-policy.js';
import { openWebSocket } from '../../net/websocket.js';
import type { Link } from '../link.js';
import { Connection } from './connection.js';
import { type CmServer, serverLists, type Transport } from './directory.js';
import { openTcp, VALVE_KEY } from './tcp.js';

const OPEN_MS = 5000;
/** How long a server has to itself before the next is tried beside it. */
const HEAD_START_MS = 400;
const MOST_TRIED: Record<Transport, number> = { websocket: 8, tcp: 3 };

export interface DialOptions {
  transport?: Transport;
  /** The only server to use, as `host:port`. */
  cm?: string;
}

/** Finds a CM that answers. */
export class Dialer {
  /** Servers that failed, longest ago first. They go to the back of the queue. */
  readonly #failed = new Set<string>();
  #hasConnected = false;

  constructor(
    private readonly link: Link,
    private readonly options: DialOptions,
  ) {}

  avoid(endpoint: string): void {
    this.#failed.delete(endpoint);
    this.#failed.add(endpoint);
  }

  async dial(cell: number): Promise<Connection> {
    const tried = new Set<string>();
    const failures: unknown[] = [];
    for await (const list of this.#lists(cell)) {
      if (list instanceof SteamdlError) {
        if (!hasCode(list, 'network', 'rate-limited')) throw list;
        failures.unshift(list);
        continue;
      }
      const servers = this.#queue(list.filter(({ transport, endpoint }) => !tried.has(transport + endpoint)));
      for (const { transport, endpoint } of servers) tried.add(transport + endpoint);
      const connection = await this.#race(servers, failures);
      this.#hasConnected ||= connection !== undefined;
      if (connection) return connection;
    }
    throw this.#unreachable(failures);
  }

  #unreachable(failures: unknown[]): SteamdlError {
    const lasting = failures.filter((failure) => failure instanceof LastingFault);
    // Once Steam has been reached, one server's bad certificate is no reason to stop waiting for the others.
    const [fault] = !this.#hasConnected || lasting.length === failures.length ? lasting : [];
    if (fault)
      return new LastingFault(`Cannot reach Steam. ${fault.message}`, { hint: fault.hint ?? '', cause: fault });
    const [cause] = failures;
    if (cause instanceof HttpError && mayPass(cause)) this.link.retryPolicy.answered();
    const why = cause ? messageOf(cause) : `It lists no ${this.options.transport} server.`;
    const hint = 'Check the network connection. Behind a proxy, give --proxy or set HTTPS_PROXY.';
    // The directory's own answer keeps its status, which says how long to wait.
    if (hasStatus(cause, 429)) return cause as HttpError;
    return new SteamdlError('network', `Cannot reach Steam. ${why}`, { hint, cause });
  }

  #lists(cell: number): AsyncIterable<CmServer[] | SteamdlError> | CmServer[][] {
    const { cm: endpoint } = this.options;
    if (!endpoint) return serverLists(this.link, cell);
    return [[{ endpoint, transport: 'websocket' }], [{ endpoint, transport: 'tcp' }]];
  }

  #queue(servers: CmServer[]): CmServer[] {
    const failed = [...this.#failed];
    const ordered = servers.toSorted((a, b) => failed.indexOf(a.endpoint) - failed.indexOf(b.endpoint));
    const transports: Transport[] = this.options.transport ? [this.options.transport] : ['websocket', 'tcp'];
    return transports.flatMap((kind) =>
      ordered.filter(({ transport }) => transport === kind).slice(0, MOST_TRIED[kind]),
    );
  }

  /** Starts on the next server whenever one fails or is slow, and keeps the first that opens. */
  async #race(servers: CmServer[], failures: unknown[]): Promise<Connection | undefined> {
    const winner = deferred<Connection | undefined>();
    const opening = new Set<AbortController>();
    const waiting = [...servers];
    let headStart: NodeJS.Timeout | undefined;
    const startNext = (): void => {
      clearTimeout(headStart);
      const server = waiting.shift();
      if (!server && opening.size === 0) winner.resolve(undefined);
      if (!server) return;
      const cut = new AbortController();
      opening.add(cut);
      headStart = setTimeout(startNext, HEAD_START_MS);
      this.#open(server, cut.signal).then(
        (connection) => {
          if (!opening.delete(cut)) return;
          stopRest();
          winner.resolve(connection);
        },
        (error: unknown) => {
          cut.abort();
          if (!opening.delete(cut)) return;
          this.avoid(server.endpoint);
          const failure = new Error(`${server.endpoint} failed: ${messageOf(error).replace(/\.$/, '')}.`);
          failures.push(error instanceof LastingFault ? error : failure);
          this.link.report({ type: 'debug', message: messageOf(failures.at(-1)) });
          startNext();
        },
      );
    };
    const stopRest = (): void => {
      clearTimeout(headStart);
      for (const cut of opening) cut.abort();
      opening.clear();
    };
    startNext();
    return abortable(winner.promise, this.link.signal).finally(stopRest);
  }

  async #open({ endpoint, transport }: CmServer, signal: AbortSignal): Promise<Connection> {
    const { http, environment, report, retryPolicy } = this.link;
    const { silenceMs } = http.sockets.options;
    const connection = new Connection(endpoint, silenceMs, answerMs(retryPolicy.limits, silenceMs));
    const address = addressOf(new URL(`https://${endpoint}`));
    const opening =
      transport === 'websocket'
        ? openWebSocket(http.sockets, new URL(`wss://${endpoint}/cmsocket/`), connection, signal)
        : openTcp(http.sockets, { ...address, key: environment.cmKey ?? VALVE_KEY }, connection, signal);
    connection.start(await withDeadline(opening, Math.min(OPEN_MS, silenceMs), () => new Error('it did not answer')));
    report({ type: 'debug', message: `Connected to ${endpoint} by ${transport}.` });
    return connection;
  }
}
