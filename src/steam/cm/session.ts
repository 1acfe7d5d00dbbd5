import { hasCode, type SteamdlError } from '../../base/errors.js';
import { retry } from '../../base/retry.js';
import { mayPass } from '../../net/retry-policy.js';
import type { Link } from '../link.js';
import { CALLS, type CallName, type ReplyOf, type RequestOf } from './calls.js';
import type { Connection, License } from './connection.js';
import type { Account } from './logon.js';
import { type Identity, MOST_REFERRALS, type ReconnectOptions, Reconnector } from './reconnector.js';
import { hasResult } from './results.js';

export type { Identity };
export type SessionOptions = ReconnectOptions;

/** A CM that stays busy for this share of the retry time may itself be the trouble. */
const SHARE_BEFORE_MOVING = 1 / 8;
/** If other CMs are no better, more logons would only get the account rate-limited. */
const MOST_MOVES = 2;

/** Requests to Steam, retried during an outage. A busy reply repeats the request, and not the logon. */
export class Session {
  readonly #reconnector: Reconnector;
  #account: Promise<Account | undefined> | undefined;
  #moves = 0;

  constructor(
    private readonly link: Link,
    options: SessionOptions,
    private readonly identity: Identity,
  ) {
    const account = (afresh: boolean): Promise<Account | undefined> => {
      if (afresh) this.#account = undefined;
      return this.account();
    };
    this.#reconnector = new Reconnector(link, options, identity, account);
  }

  get cell(): number {
    return this.#reconnector.cell;
  }

  get hasLoggedOn(): boolean {
    return this.logons > 0;
  }

  get logons(): number {
    return this.#reconnector.logons;
  }

  account(): Promise<Account | undefined> {
    this.#account ??= this.identity.account(this).catch((error: unknown) => {
      if (hasCode(error, 'network')) this.#reconnector.gaveUp(error);
      throw error;
    });
    return this.#account;
  }

  async logOn(): Promise<void> {
    await this.#reconnector.loggedOn();
  }

  licenses(): Promise<License[]> {
    return this.#withRetries('the list of licences', true, (connection) => connection.licenses());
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
  repeatOnReconnect<Name extends CallName>(subject: string, name: Name, request: RequestOf<Name>): void {
    this.#reconnector.replayed.set(subject, [name, request]);
  }

  /** A library's next call tries again, even if the last one failed. Only a refused sign-in is not repeated. */
  revive(): void {
    this.#moves = 0;
    this.identity.revive();
    this.#reconnector.revive();
    const asked = this.#account;
    asked?.catch((error: unknown) => {
      if (this.#account === asked && !hasCode(error, 'auth')) this.#account = undefined;
    });
  }

  close(reason: SteamdlError): Promise<void> {
    return this.#reconnector.close(reason);
  }

  #request(loggedOn: boolean, name: CallName, request: object): Promise<unknown[]> {
    const call = CALLS[name];
    const send = (connection: Connection): Promise<unknown[]> =>
      this.link.throttle.request(() => {
        this.link.report({ type: 'debug', message: `Asking ${connection.endpoint} for ${call.what} (${name}).` });
        return connection.request(call, request);
      });
    return this.#withRetries(call.what, loggedOn, send, call.once);
  }

  async #withRetries<T>(
    what: string,
    loggedOn: boolean,
    use: (on: Connection) => Promise<T>,
    once = false,
  ): Promise<T> {
    const { retryPolicy, signal } = this.link;
    const connect = (): Promise<Connection> =>
      loggedOn ? this.#reconnector.loggedOn() : this.#reconnector.connected();
    let connection = await connect();
    let [since, referrals] = [performance.now(), 0];
    const backoff = retryPolicy.begin(what);
    const attempt = (): Promise<T> => use(connection);
    return retry(attempt, async (error) => {
      signal.throwIfAborted();
      const referred = hasResult(error, 'TryAnotherCM');
      if (!mayPass(error) || (once && !referred)) throw error;
      const isStuck = performance.now() - since > retryPolicy.limits.ms * SHARE_BEFORE_MOVING;
      if (referred || (isStuck && !connection.failure && this.#moves++ < MOST_MOVES)) connection.closed(error);
      if (!referred || ++referrals > MOST_REFERRALS) backoff.failed(error);
      if (!connection.failure) await backoff.pause(error, signal);
      const next = await connect();
      if (next !== connection) [connection, since] = [next, performance.now()];
    });
  }
}
