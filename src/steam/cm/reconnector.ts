import { asSteamdlError, hasCode, type SteamdlError } from '../../base/errors.js';
import { retry } from '../../base/retry.js';
import { mayPass } from '../../net/retry-policy.js';
import type { Link } from '../link.js';
import { CALLS, type CallName } from './calls.js';
import type { Connection } from './connection.js';
import { Dialer, type DialOptions } from './dial.js';
import { type Account, ANONYMOUS_STEAM_ID, logonMessage, machineCache, newLoginId, newMachine } from './logon.js';
import { hasResult, WRONG_SERVER } from './results.js';
import type { Session } from './session.js';

/** Being sent to another CM is routine, and happens even to those who asked for no retries. */
export const MOST_REFERRALS = 5;
const UPKEEP_MS = 24 * 60 * 60 * 1000;

export interface ReconnectOptions extends DialOptions {
  cell?: number;
}

/** Who logs on. It may use `callBeforeLogon` to find out. */
export interface Identity {
  /** Undefined for an anonymous logon. */
  account(session: Session): Promise<Account | undefined>;
  /** Runs after the first logon and then once a day, and may replace the account's token. */
  loggedOn(connection: Connection): Promise<void>;
  /** Explains a refused logon, or gives undefined to be asked for the account again. */
  refused(error: SteamdlError): Promise<SteamdlError | undefined>;
  /** A library's next call begins. */
  revive(): void;
}

/** A logon that outlives its connections. All who need one share each dialling and each logon. */
export class Reconnector {
  cell = 0;
  logons = 0;
  /** Sent again after each logon, by what each is about. */
  readonly replayed = new Map<string, [CallName, object]>();
  readonly #dialer: Dialer;
  readonly #loginId = newLoginId();
  #machine = newMachine();
  #connection: Connection | undefined;
  #hasConnected = false;
  #dialing: Promise<Connection> | undefined;
  #loggingOn: Promise<Connection> | undefined;
  /** Why there will be no more logons. After a refusal, another would only make things worse. */
  #ended: SteamdlError | undefined;
  /** A refused sign-in, or the end of the client. Any other failure holds for one call of the library. */
  #isFinal = false;
  #upkeepDueAt = 0;

  constructor(
    private readonly link: Link,
    private readonly options: ReconnectOptions,
    private readonly identity: Identity,
    private readonly account: (afresh: boolean) => Promise<Account | undefined>,
  ) {
    this.#dialer = new Dialer(link, options);
  }

  async connected(): Promise<Connection> {
    const open = this.#open();
    if (open) return open;
    const { retryPolicy, signal } = this.link;
    this.#dialing ??= retryPolicy
      .run({ what: 'Steam', signal }, () => this.#dial())
      .catch((error: unknown) => Promise.reject(this.gaveUp(error)))
      .finally(() => {
        this.#dialing = undefined;
      });
    return this.#dialing;
  }

  async loggedOn(): Promise<Connection> {
    const open = this.#open();
    if (open?.loggedOn && !this.#loggingOn && performance.now() < this.#upkeepDueAt) return open;
    this.#loggingOn ??= (open?.loggedOn ? this.#upkeep(open).then(() => open) : this.#logOnWithRetries())
      .catch((error: unknown) => Promise.reject(this.gaveUp(error)))
      .finally(() => {
        this.#loggingOn = undefined;
      });
    return this.#loggingOn;
  }

  /** Stops reconnecting, so that the other targets of a run fail at once and do not each try again. */
  gaveUp(error: unknown): SteamdlError {
    if (!this.#ended) {
      this.link.throttle.note(error);
      this.#ended = asSteamdlError(error);
      this.#isFinal = this.#ended.code === 'auth';
    }
    return this.#ended;
  }

  revive(): void {
    this.#noteLoss();
    if (!this.#isFinal) this.#ended = undefined;
  }

  async close(reason: SteamdlError): Promise<void> {
    this.#ended = reason;
    this.#isFinal = true;
    await this.#connection?.close(reason);
  }

  #noteLoss(): void {
    const lost = this.#connection?.failure;
    if (!lost || !this.#connection) return;
    if (hasCode(lost, 'network')) this.#dialer.avoid(this.#connection.endpoint);
    // Being logged off is not yet a refused sign-in: the next logon tells.
    else if (this.#connection.loggedOn) this.#ended ??= lost;
    this.#connection = undefined;
  }

  #open(): Connection | undefined {
    this.#noteLoss();
    if (this.#ended) throw this.#ended;
    return this.#connection;
  }

  async #dial(): Promise<Connection> {
    const { environment, retryPolicy, report, throttle } = this.link;
    if (!this.#hasConnected) {
      report({ type: 'phase', phase: 'connecting' });
      this.#machine = (await machineCache(environment.cacheFolder).read()) ?? this.#machine;
      this.cell = this.options.cell ?? this.#machine.cell;
    }
    this.#connection = await throttle.connect(() => this.#dialer.dial(this.cell));
    this.#hasConnected = true;
    retryPolicy.answered();
    return this.#connection;
  }

  async #logOnWithRetries(): Promise<Connection> {
    const { retryPolicy, signal } = this.link;
    let account = await this.account(false);
    let [backoff, referrals] = [retryPolicy.begin('the logon'), 0];
    let connection = await this.connected();
    const attempt = (): Promise<void> => this.#logOn(connection, account);
    await retry(attempt, async (thrown) => {
      signal.throwIfAborted();
      const error = asSteamdlError(thrown);
      if (mayPass(error)) {
        connection.closed(error);
        if (!hasResult(error, ...WRONG_SERVER) || ++referrals > MOST_REFERRALS) {
          backoff.failed(error);
          await backoff.pause(error, signal);
        }
      } else {
        const final = connection.loggedOn ? error : await this.identity.refused(error);
        if (final) throw final;
        account = await this.account(true);
        backoff = retryPolicy.begin('the logon');
      }
      connection = await this.connected();
    });
    return connection;
  }

  async #logOn(connection: Connection, account: Account | undefined): Promise<void> {
    const message = logonMessage({ ...this.#machine, cell: this.cell }, this.#loginId, account);
    const cell = await connection.logOn(account?.steamId ?? ANONYMOUS_STEAM_ID, message);
    this.cell = this.options.cell ?? cell;
    await this.#replay(connection);
    if (++this.logons === 1) {
      this.link.report({ type: 'phase', phase: 'resolving' });
      await machineCache(this.link.environment.cacheFolder).write({ ...this.#machine, cell });
    }
    await this.#upkeep(connection);
  }

  /** A request that Steam now refuses, such as a password that has changed, fails only those who need it. */
  async #replay(connection: Connection): Promise<void> {
    for (const [subject, [name, request]] of this.replayed) {
      await this.link.throttle
        .request(() => connection.request(CALLS[name], request))
        .catch((error: unknown) => {
          if (connection.failure || mayPass(error) || hasCode(error, 'rate-limited')) throw error;
          if (hasCode(error, 'no-access')) this.replayed.delete(subject);
        });
    }
  }

  async #upkeep(connection: Connection): Promise<void> {
    if (performance.now() < this.#upkeepDueAt) return;
    this.#upkeepDueAt = performance.now() + UPKEEP_MS;
    await this.identity.loggedOn(connection);
  }
}
