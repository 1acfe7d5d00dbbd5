import { setMaxListeners } from 'node:events';
import { isIP } from 'node:net';
import { interrupted, usageError } from '../base/errors.js';
import type { Context, Report } from '../base/events.js';
import type { Cache } from '../cache/cache.js';
import type { Selection } from '../content/selection.js';
import type { InstallRecord } from '../install/record/record.js';
import type { HttpHooks } from '../net/hooks.js';
import { Http } from '../net/http.js';
import { proxySettings } from '../net/proxy.js';
import { DEFAULT_RETRY_MS, RetryPolicy } from '../net/retry-policy.js';
import { Sockets } from '../net/sockets.js';
import { CredentialIdentity, type Credentials } from '../steam/auth/identity.js';
import { lanCacheRewrite } from '../steam/cdn/lancache.js';
import { HOST_AND_PORT } from '../steam/cm/directory.js';
import { Throttle } from '../steam/cm/throttle.js';
import { readEnvironment, readRetryMs } from '../steam/environment.js';
import type { Link } from '../steam/link.js';
import { SteamSource } from '../steam/source.js';
import { Steam } from '../steam/steam.js';
import type { ConnectionOptions } from '../targets/options.js';
import { Pipeline } from '../transfer/pipeline.js';
import { chooseCache } from './cache.js';
import { resultOf, settle } from './outcome.js';

const DEFAULT_TIMEOUT_SECONDS = 20;

export interface ClientSetup {
  report: Report;
  signal?: AbortSignal;
  hooks?: HttpHooks;
  credentials: Credentials;
}

function check(options: ConnectionOptions): void {
  const { bind, cm, lancache, concurrency, limitRate, cacheSize, timeout, retries } = options;
  if (bind !== undefined && !isIP(bind)) throw usageError(`The local address "${bind}" is not an IP address.`);
  for (const [name, address] of Object.entries({ cm, lancache })) {
    // Digits alone would pass for an IP address, and are an app id that the flag has swallowed.
    if (
      typeof address !== 'string' ||
      (HOST_AND_PORT.test(address) && URL.canParse(`http://${address}`) && /\D/.test(address))
    )
      continue;
    throw usageError(`--${name} takes a host and perhaps a port, not "${address}".`);
  }
  for (const [name, value] of Object.entries({ concurrency, limitRate, cacheSize, timeout })) {
    if (value !== undefined && !(value > 0 && Number.isFinite(value))) throw usageError(`${name} must be above 0.`);
  }
  if (retries !== undefined && !(retries >= 0)) throw usageError('retries must be 0 or more.');
}

/** What the tasks of one run share: one logon, one HTTP client and one pipeline. Each starts when first used. */
export class Client {
  readonly link: Link;
  /** The run's own logon. */
  readonly steam: Steam;
  /** Steam as a source of builds, whichever logon they need. */
  readonly source: SteamSource;
  #logons: Steam[] = [];
  readonly #calls = new Set<Promise<unknown>>();
  readonly pipeline: Pipeline;
  readonly cache: Cache | undefined;
  readonly #stop = new AbortController();
  readonly #outer: AbortSignal | undefined;
  #closing: Promise<void> | undefined;

  constructor(
    private readonly options: ConnectionOptions,
    { report, signal, hooks, credentials }: ClientSetup,
  ) {
    check(options);
    this.cache = chooseCache(options, report);
    const { bind, retries, timeout = DEFAULT_TIMEOUT_SECONDS } = options;
    let proxy = options.proxy === undefined ? undefined : proxySettings(options.proxy, process.env);
    const sockets = new Sockets({
      bind,
      silenceMs: timeout * 1000,
      // Read when first needed, so that a bad variable fails no task that stays off the network.
      get proxy() {
        proxy ??= proxySettings(undefined, process.env);
        return proxy;
      },
    });
    const environment = readEnvironment(process.env);
    const retryPolicy = new RetryPolicy({ ms: readRetryMs(process.env) ?? DEFAULT_RETRY_MS, retries }, report);
    const throttle = new Throttle(retryPolicy, this.#stop.signal);
    this.link = {
      http: new Http(sockets, report, hooks),
      environment,
      report,
      retryPolicy,
      throttle,
      signal: this.#stop.signal,
    };
    this.steam = this.logOnAs(credentials);
    this.source = new SteamSource(this.steam, this.logOnAs({}, { claimFree: false }));
    this.pipeline = new Pipeline(options);
    this.#outer = signal;
    setMaxListeners(0, this.#stop.signal);
    if (signal?.aborted) this.close();
    else signal?.addEventListener('abort', this.close);
  }

  /** Another logon over the same network, which is closed with the client at the latest. */
  logOnAs(credentials: Credentials, overrides: ConnectionOptions = {}): Steam {
    const { lancache, limitRate } = this.options;
    const rewrite = lancache ? () => lanCacheRewrite(this.link, lancache) : undefined;
    // Under a rate limit every request is slow on purpose.
    const options = { ...this.options, ...overrides, rewrite, races: !limitRate };
    const steam = new Steam(this.link, options, new CredentialIdentity(this.link, credentials));
    this.#logons = [...this.#logons.filter(({ isClosed }) => !isClosed), steam];
    return steam;
  }

  /** One call of the library. Whatever goes wrong in it is a `SteamdlError`. */
  call<T>(options: Parameters<Client['startRun']>[0], task: (run: Run) => Promise<T>): Promise<T> {
    const { run, end } = this.startRun(options);
    // Boxed, as a task may give nothing or `false`, and an outcome with no result is a failure.
    const call = settle(run, async () => ({ result: { value: await task(run) } }))
      .then((outcome) => resultOf(outcome).value)
      .finally(end);
    this.#calls.add(call);
    return call.finally(() => this.#calls.delete(call));
  }

  /** A run that ends when its own signal aborts or the client closes. Call `end` once it is over. */
  startRun({ signal, onEvent }: { signal?: AbortSignal; onEvent?: Report }): { run: Run; end(): void } {
    this.link.retryPolicy.reset();
    this.link.throttle.revive();
    for (const steam of this.#logons) steam.revive();
    this.source.revive();
    this.cache?.revive();
    const controller = new AbortController();
    setMaxListeners(0, controller.signal);
    const end = (): void => controller.abort(interrupted());
    for (const outer of [signal, this.link.signal]) {
      const passOn = (): void => controller.abort(interrupted(outer));
      outer?.addEventListener('abort', passOn, { signal: controller.signal });
      if (outer?.aborted) passOn();
    }
    const report: Report = (event) => {
      this.link.report(event);
      onEvent?.(event);
    };
    return { run: { client: this, report, signal: controller.signal }, end };
  }

  /** For a call that has nothing to do for a while: lets the threads go. */
  async rest(): Promise<void> {
    const { workers, reader } = this.pipeline;
    // The reader holds hashes between its jobs, and another call may be making one.
    await Promise.all([workers.rest(), this.#calls.size <= 1 && reader.rest()]);
  }

  /** Ends whatever is under way, and leaves no socket, timer or thread behind. */
  readonly close = (): Promise<void> => {
    this.#closing ??= (async () => {
      this.#outer?.removeEventListener('abort', this.close);
      this.#stop.abort(interrupted(this.#outer));
      await Promise.all([
        Promise.all(this.#logons.map((steam) => steam.close())).then(() => this.link.http.close()),
        this.pipeline.close(),
      ]);
      // An interrupted download still holds its folder's lock for a moment.
      await Promise.allSettled(this.#calls);
      await this.cache?.close();
    })();
    return this.#closing;
  };
}

/** One task's use of a client. */
export interface Run extends Context {
  client: Client;
  /** Hears what a folder holds of a target, or is about to, and which part of it was asked for. */
  onInstalled?(out: string, record: InstallRecord, asked: Selection): void;
}
