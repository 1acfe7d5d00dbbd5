import { type Deferred, deferred, started, withDeadline } from '../../base/async.js';
import { messageOf, SteamdlError } from '../../base/errors.js';
import { checkSize, LIMITS } from '../../base/limits.js';
import { ByteReader } from '../../formats/byte-reader.js';
import { decode, encode, type Messages } from '../../formats/proto/codec.js';
import type { Channel, ChannelListener } from '../../net/channel.js';
import { CALLS, type Call, isAuthentication } from './calls.js';
import { EMsg, formatPacket, type Header, type Packet, unpack } from './packet.js';
import { isRateLimit, Result, ResultError } from './results.js';
import { Watchdog } from './watchdog.js';

export const PROTOCOL_VERSION = 65581;
const DEFAULT_HEARTBEAT_SECONDS = 9;
/** A CM that ignores a logon is left sooner than one that is slow to answer a request. */
const LOGON_MS = 45_000;
const GLOBAL_REALM = 1;
const NOTHING = Buffer.alloc(0);

export type License = Messages['License'];

interface ReplyStatus {
  eresult?: number;
  responsePending?: boolean;
}

interface Job extends Deferred<unknown[]> {
  call: Call;
  replies: unknown[];
  bytes: number;
  timer: NodeJS.Timeout;
}

/** The logon reply and the log-off both begin with their result, in either encoding. */
function leadingResult({ protobuf, body }: Packet): number {
  if (protobuf) return decode('LoggedOff', body).eresult ?? Result.Fail;
  return new ByteReader(body, 'A message from Steam').u32();
}

function sessionEnded(what: string, result: number): ResultError {
  const routine = result === 0 || result === Result.Fail;
  return new ResultError(what, result, routine ? 'network' : 'auth');
}

/** One connection to one CM, from the hello until it is lost. It never reconnects: that is the session's job. */
export class Connection implements ChannelListener {
  /** Why the connection is over, once it is. */
  failure: SteamdlError | undefined;
  loggedOn = false;
  #channel: Channel | undefined;
  #identity: Header = {};
  #heartbeat: NodeJS.Timeout | undefined;
  #lastJobId = 0;
  #licenses: License[] = [];
  readonly #jobs = new Map<string, Job>();
  readonly #logonReply = deferred<Packet>();
  readonly #firstLicenses = deferred<void>();
  readonly #watchdog: Watchdog;

  /** After `silenceMs` with no sign of life the connection is dead. While it lives, an answer may take `answerMs`. */
  constructor(
    readonly endpoint: string,
    silenceMs: number,
    private readonly answerMs: number = silenceMs,
  ) {
    const onDead = (): void => this.closed(new Error(`it did not answer for ${silenceMs / 1000} s`));
    this.#watchdog = new Watchdog(silenceMs, () => this.#probe(), onDead);
    started(this.#logonReply.promise);
    started(this.#firstLicenses.promise);
  }

  start(channel: Channel): void {
    this.#channel = channel;
    this.#send(EMsg.hello, {}, encode('Hello', { protocolVersion: PROTOCOL_VERSION }));
  }

  /** Returns the cell that Steam places this client in. */
  async logOn(steamid: string, logon: Messages['Logon']): Promise<number> {
    this.#send(EMsg.logon, { steamid, clientSessionid: 0 }, encode('Logon', logon));
    const { header, body } = await this.#awaited(this.#logonReply.promise, 'the logon', LOGON_MS);
    const reply = decode('LogonReply', body);
    const granted = [header.steamid, reply.clientSuppliedSteamid].find((id) => id && id !== '0');
    this.#identity = { steamid: granted ?? steamid, clientSessionid: header.clientSessionid ?? 0 };
    if (this.failure) throw this.failure;
    this.loggedOn = true;
    const periods = [reply.heartbeatSeconds ?? 0, reply.legacyHeartbeatSeconds ?? 0].filter((seconds) => seconds > 0);
    const seconds = Math.min(...periods, DEFAULT_HEARTBEAT_SECONDS);
    this.#heartbeat = setInterval(() => this.#send(EMsg.heartbeat, {}, NOTHING), seconds * 1000);
    return reply.cellId ?? 0;
  }

  /** Steam pushes the list around an account's logon, and never to an anonymous one. */
  async licenses(): Promise<License[]> {
    await this.#awaited(this.#firstLicenses.promise, 'the list of licences', this.answerMs);
    return this.#licenses;
  }

  /** Every reply to one request: product info may come in several. */
  request(call: Call, body: object): Promise<unknown[]> {
    if (this.failure) return Promise.reject(this.failure);
    const id = String(++this.#lastJobId);
    const timer = setTimeout(() => job.reject(this.#unanswered(call.what)), this.answerMs);
    const job: Job = { ...deferred<unknown[]>(), call, replies: [], bytes: 0, timer };
    this.#jobs.set(id, job);
    const bytes = encode(call.request, body);
    if (typeof call.route === 'number') this.#send(call.route, { jobidSource: id }, bytes);
    else {
      const realm = isAuthentication(call) ? GLOBAL_REALM : undefined;
      const emsg = this.loggedOn ? EMsg.serviceCall : EMsg.serviceCallBeforeLogon;
      this.#send(emsg, { jobidSource: id, targetJobName: `${call.route}#1`, realm }, bytes);
    }
    return this.#watchdog.during(job.promise).finally(() => {
      clearTimeout(timer);
      this.#jobs.delete(id);
    });
  }

  async close(reason: SteamdlError): Promise<void> {
    if (this.loggedOn) this.#send(EMsg.logOff, {}, NOTHING);
    await this.#end(reason);
  }

  heard(): void {
    this.#watchdog.heard();
  }

  message(data: Buffer): void {
    try {
      for (const packet of unpack(data)) this.#dispatch(packet);
    } catch (error) {
      this.closed(error);
    }
  }

  closed(cause: unknown): void {
    const lost = new SteamdlError('network', `The connection to ${this.endpoint} was lost: ${messageOf(cause)}.`);
    void this.#end(cause instanceof SteamdlError ? cause : lost);
  }

  async #end(failure: SteamdlError): Promise<void> {
    if (this.failure) return;
    this.failure = failure;
    clearInterval(this.#heartbeat);
    for (const waiting of [this.#logonReply, this.#firstLicenses, ...this.#jobs.values()]) waiting.reject(failure);
    await this.#channel?.close();
  }

  #unanswered(what: string): SteamdlError {
    return new SteamdlError('network', `${this.endpoint} did not answer the request for ${what} in time.`);
  }

  async #awaited<T>(arrival: Promise<T>, what: string, ms: number): Promise<T> {
    try {
      return await this.#watchdog.during(
        withDeadline(arrival, Math.min(ms, this.answerMs), () => this.#unanswered(what)),
      );
    } catch (error) {
      this.closed(error);
      throw error;
    }
  }

  /** Heartbeats get no reply. The current change number is the least that Steam can be asked for. */
  #probe(): void {
    this.#channel?.ping?.();
    const { route, request } = CALLS.changes;
    if (this.loggedOn) this.#send(Number(route), { jobidSource: String(++this.#lastJobId) }, encode(request, {}));
  }

  #send(emsg: number, header: Header, body: Buffer): void {
    if (!this.failure) this.#channel?.send(formatPacket(emsg, { ...this.#identity, ...header }, body));
  }

  #dispatch(packet: Packet): void {
    const job = this.#jobs.get(packet.header.jobidTarget ?? '');
    switch (packet.emsg) {
      case EMsg.logonReply:
        if (leadingResult(packet) !== Result.OK) throw sessionEnded('the logon', leadingResult(packet));
        if (packet.protobuf) this.#logonReply.resolve(packet);
        break;
      case EMsg.loggedOff:
        throw sessionEnded('to keep the session', leadingResult(packet));
      case EMsg.serverUnavailable:
        this.#unavailable(packet);
        break;
      case EMsg.licenseList:
        if (packet.protobuf) this.#takeLicenses(decode('LicenseList', packet.body));
        break;
      case EMsg.jobHeartbeat:
        if (job) this.#keepAlive(job, packet);
        break;
      case EMsg.jobFailed:
        job?.reject(new ResultError(job.call.what, Result.RemoteCallFailed, 'network'));
        break;
      default:
        if (!job || !packet.protobuf) break;
        this.#keepAlive(job, packet);
        this.#answer(job, packet);
    }
  }

  /** A back end is down. The body names the job that needed it, and without one the connection is of no use. */
  #unavailable({ protobuf, body }: Packet): void {
    const job = !protobuf && body.length >= 8 && this.#jobs.get(String(body.readBigUInt64LE()));
    if (!job) throw new Error('a part of Steam is unavailable');
    job.reject(new ResultError(job.call.what, Result.ServiceUnavailable, 'network'));
  }

  #takeLicenses({ eresult = Result.Fail, licenses }: Messages['LicenseList']): void {
    // A list that failed is empty, and would pass for an account that owns nothing.
    if (eresult === Result.OK) {
      this.#licenses = licenses;
      this.#firstLicenses.resolve();
    } else this.#firstLicenses.reject(new ResultError('the list of licences', eresult, 'network'));
  }

  #keepAlive(job: Job, packet: Packet): void {
    // Signs of life count towards the size limit, so that they cannot keep a job open for ever.
    job.bytes += Math.max(packet.body.length, LIMITS.replyBytes / LIMITS.repliesPerJob);
    checkSize(`The answer for ${job.call.what}`, job.bytes, LIMITS.replyBytes);
    job.timer.refresh();
  }

  #answer(job: Job, { emsg, header, body }: Packet): void {
    const { call } = job;
    const isService = typeof call.route === 'string';
    // Every message of its own is answered by the next EMsg.
    if (emsg !== (isService ? EMsg.serviceReply : Number(call.route) + 1)) return;
    // Only a service's header is known to hold a result, but a rate limit is heeded in any.
    const { eresult = Result.Fail } = header;
    const headerResult = isService || isRateLimit(eresult) ? eresult : Result.OK;
    const reply = decode(call.reply, headerResult === Result.OK ? body : NOTHING) as ReplyStatus;
    const result = call.resultInBody && headerResult === Result.OK ? (reply.eresult ?? Result.Fail) : headerResult;
    job.replies.push(reply);
    if (result !== Result.OK)
      job.reject(new ResultError(call.what, result, isAuthentication(call) ? 'auth' : 'no-access'));
    else if (!reply.responsePending) job.resolve(job.replies);
  }
}
