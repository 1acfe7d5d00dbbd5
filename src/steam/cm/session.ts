import { backoffMs, sleep } from '../../base/async.js';
import { asSteamdlError, hasCode, type SteamdlError } from '../../base/errors.js';
import type { Link } from '../link.js';
import { CALLS, type CallName, type ReplyOf, type RequestOf } from './calls.js';
import type { Connection, License } from './connection.js';
import { Dialer, type DialOptions } from './dial.js';
import { type Account, ANONYMOUS_STEAM_ID, logonMessage, machineCache, newLoginId, newMachine } from './logon.js';
import { hasResult, WRONG_SERVER } from './results.js';

/** A request that Steam leaves unanswered costs a whole time-out, so it is repeated less often than a chunk. */
const MOST_RETRIES = 5;

export interface SessionOptions extends DialOptions {
  cell?: number;
}

/** Who logs on. It may use `callBeforeLogon` to find out. */
export interface Identity {
  /** Undefined for an anonymous logon. */
  account(session: Session): Promise<Account | undefined>;
  /** Runs after the first logon, and may replace the account's token. */
  loggedOn(connection: Connection): Promise<void>;
  /** Explains a refused logon, or gives undefined to be asked for the account again. */
  refused(error: SteamdlError): Promise<SteamdlError | undefined>;
}

/** A logon that outlives its connections: it connects when first needed, and again whenever a CM is lost. */
export class Session {
  cell = 0;
  hasLoggedOn = false;
  readonly #dialer: Dialer;
  readonly #loginId = newLoginId();
  readonly #replayed: [CallName, object][] = [];
  #account: Promise<Account | undefined> | undefined;
  #machine = newMachine();
  #dialing: Promise<Connection> | undefined;
  #connection: Connection | undefined;
  #loggingOn: Promise<Connection> | undefined;
  #everConnected = false;
  /** What ended the session for good. Logging on again after it would only make things worse. */
  #fatal: SteamdlError | undefined;

  constructor(
    private readonly link: Link,
    private readonly options: SessionOptions,
    private readonly identity: Identity,
  ) {
    this.#dialer = new Dialer(link, options);
  }

  account(): Promise<Account | undefined> {
    this.#account ??= this.identity.account(this);
    return this.#account;
  }

  async logOn(): Promise<void> {
    await this.#retrying(true, async () => {});
  }

  licenses(): Promise<License[]> {
    return this.#retrying(true, (connection) => connection.licenses());
  }

  async call<Name extends CallName>(name: Name, request: RequestOf<Name>): Promise<ReplyOf<Name>> {
    return (await this.#request(true, name, request))[0] as ReplyOf<Name>;
  }

  async callForAll<Name extends CallName>(name: Name, request: RequestOf<Name>): Promise<ReplyOf<Name>[]> {
    return (await this.#request(true, name, request)) as ReplyOf<Name>[];
  }

  async callBeforeLogon<Name extends CallName>(name: Name, request: RequestOf<Name>): Promise<ReplyOf<Name>> {
    return (await this.#request(false, name, request))[0] as ReplyOf<Name>;
  }

  /** For a request whose effect lasts only as long as the connection, such as giving a branch's password. */
  repeatOnReconnect<Name extends CallName>(name: Name, request: RequestOf<Name>): void {
    this.#replayed.push([name, request]);
  }

  async close(reason: SteamdlError): Promise<void> {
    this.#fatal = reason;
    await this.#connection?.close(reason);
  }

  #request(loggedOn: boolean, name: CallName, request: object): Promise<unknown[]> {
    const call = CALLS[name];
    const send = (connection: Connection): Promise<unknown[]> => {
      this.link.report({ type: 'debug', message: `Asking ${connection.endpoint} for ${call.what} (${name}).` });
      return connection.request(call, request);
    };
    return this.#retrying(loggedOn, send, call.once);
  }

  async #retrying<T>(loggedOn: boolean, use: (connection: Connection) => Promise<T>, once = false): Promise<T> {
    const { report, retries, signal } = this.link;
    if (loggedOn) await this.account();
    for (let failures = 1; ; failures++) {
      let connection: Connection | undefined;
      try {
        connection = await (loggedOn ? this.#loggedOnConnection() : this.#openConnection());
        return await use(connection);
      } catch (error) {
        signal.throwIfAborted();
        if (!hasCode(error, 'network') || this.#fatal) throw error;
        const turnedAway = hasResult(error, ...WRONG_SERVER);
        if (turnedAway) connection?.closed(error);
        if (once && connection && !hasResult(error, 'TryAnotherCM')) throw error;
        // Being sent to another CM is routine, and happens even to those who asked for no retries.
        if (failures > (turnedAway ? MOST_RETRIES : Math.min(retries, MOST_RETRIES))) {
          if (!connection) this.#fatal = error;
          throw error;
        }
        report({ type: 'debug', message: `Retrying: ${error.message}` });
        if (failures > 1) await sleep(backoffMs(failures - 1), signal);
      }
    }
  }

  async #openConnection(): Promise<Connection> {
    const lost = this.#connection?.failure;
    if (lost && this.#connection) {
      if (hasCode(lost, 'network')) this.#dialer.avoid(this.#connection.endpoint);
      else if (this.#connection.loggedOn) this.#fatal ??= lost;
      this.#connection = undefined;
    }
    if (this.#fatal) throw this.#fatal;
    if (this.#connection) return this.#connection;
    this.#dialing ??= this.#dial().finally(() => {
      this.#dialing = undefined;
    });
    return this.#dialing;
  }

  async #dial(): Promise<Connection> {
    if (!this.#everConnected) {
      this.link.report({ type: 'phase', phase: 'connecting' });
      this.#machine = (await machineCache(this.link.environment.cacheFolder).read()) ?? this.#machine;
      this.cell = this.options.cell ?? this.#machine.cell;
    }
    try {
      this.#connection = await this.#dialer.dial(this.cell);
    } catch (error) {
      // Dialling has tried many servers already. Only an outage in the middle of a run is worth waiting out.
      if (!this.#everConnected) this.#fatal = asSteamdlError(error);
      throw error;
    }
    this.#everConnected = true;
    return this.#connection;
  }

  async #loggedOnConnection(): Promise<Connection> {
    const connection = await this.#openConnection();
    if (connection.loggedOn && !this.#loggingOn) return connection;
    this.#loggingOn ??= this.#logOn(connection).finally(() => {
      this.#loggingOn = undefined;
    });
    return this.#loggingOn;
  }

  async #logOn(connection: Connection): Promise<Connection> {
    const account = await this.account();
    const message = logonMessage({ ...this.#machine, cell: this.cell }, this.#loginId, account);
    let cell: number;
    try {
      cell = await connection.logOn(account?.steamId ?? ANONYMOUS_STEAM_ID, message);
    } catch (thrown) {
      const error = asSteamdlError(thrown);
      if (error.code === 'network') throw error;
      this.#fatal ??= await this.identity.refused(error);
      if (this.#fatal) throw this.#fatal;
      this.#account = undefined;
      await this.account();
      return this.#logOn(await this.#openConnection());
    }
    this.cell = this.options.cell ?? cell;
    for (const [name, request] of this.#replayed) await connection.request(CALLS[name], request);
    if (!this.hasLoggedOn) {
      this.hasLoggedOn = true;
      this.link.report({ type: 'phase', phase: 'resolving' });
      await machineCache(this.link.environment.cacheFolder).write({ ...this.#machine, cell });
      await this.identity.loggedOn(connection);
    }
    return connection;
  }
}
