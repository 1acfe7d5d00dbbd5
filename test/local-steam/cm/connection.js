import { setTimeout as sleep } from 'node:timers/promises';
import { join, u32, u64 } from '../wire/bytes.js';
import { extendedPacket, multiPacket, protobufPacket, readPacket } from '../wire/packets.js';
import { EMsg, EResult, encode, Refusal, schemaOf } from '../wire/schemas.js';
import { authentication } from './authentication.js';
import { branches } from './branches.js';
import { content } from './content.js';
import { licences } from './licences.js';
import { logon } from './logon.js';
import { pics } from './pics.js';
import { userContent } from './user-content.js';

/** By message name. A handler returns its reply's fields, a list of them for several replies, or nothing. */
const HANDLERS = { ...logon, ...licences, ...pics, ...content, ...branches, ...authentication, ...userContent };

const MISSED_HEARTBEATS = 3;

const replyNameOf = (name) =>
  name === 'ClientLogon' ? 'ClientLogOnResponse' : `${name.replace(/Request$/, '')}Response`;

/** One client's conversation with a CM, over either transport. */
export class Connection {
  saidHello = false;
  /** Set by a logon: `{ ids, account, packages, loginId, unlockedBranches }`. */
  session;
  #world;
  #link;
  #silence;

  /** `link` is `{ server, transport, send(packet), close() }`. */
  constructor(world, link) {
    this.#world = world;
    this.#link = link;
    world.connections.add(this);
  }

  get ids() {
    return this.session?.ids ?? {};
  }

  packet(name, fields, header) {
    return protobufPacket(EMsg[name], { ...this.ids, ...header }, encode(schemaOf(name), fields));
  }

  send(packet) {
    this.#link.send(packet);
  }

  logOff(eresult) {
    this.send(this.packet('ClientLoggedOff', { eresult }));
    this.close();
  }

  close() {
    clearTimeout(this.#silence);
    if (this.#world.connections.delete(this)) this.#link.close();
  }

  /** For what no correct client does. Real Steam would only hang up or stay silent. */
  reject(violation) {
    this.#world.log.violations.push(violation);
    this.close();
  }

  async receive(raw) {
    if (!this.#world.connections.has(this)) return;
    const message = this.#record(raw);
    if (!message) return;
    const violation = this.#violationIn(message);
    if (violation) return this.reject(`${message.name} ${violation}`);
    this.#expectHeartbeat();
    // Noted before the first wait, as the next message may have come in the same read.
    if (message.name === 'ClientHello') this.saidHello = true;

    const fault = (await this.#world.faults.cm?.(message)) || {};
    if (fault.delay) await sleep(fault.delay, undefined, { ref: false });
    if (fault.drop || !this.#world.connections.has(this)) return;
    if (fault.disconnect) return this.close();
    const packets = this.#answer(message, fault);
    for (const packet of fault.multi ? [multiPacket(packets, { gzip: fault.multi === 'gzip' })] : packets) {
      this.send(packet);
    }
    if (message.name === 'ClientLogon' && !this.session) this.close();
  }

  /** The packet that answers `message` with these fields. */
  reply(message, fields, eresult = EResult.OK) {
    const job = { jobid_target: message.header.jobid_source };
    if (!message.isService) return this.packet(replyNameOf(message.name), fields, job);
    const header = { ...this.ids, ...job, target_job_name: message.header.target_job_name, eresult };
    const body = eresult === EResult.OK ? encode(schemaOf(message.name, 'Response'), fields) : undefined;
    return protobufPacket(EMsg.ServiceMethodResponse, header, body);
  }

  /** A packet that is only a header about `message`'s job: `JobHeartbeat` or `DestJobFailed`. */
  jobNotice(message, name) {
    return protobufPacket(EMsg[name], { ...this.ids, jobid_target: message.header.jobid_source });
  }

  #record(raw) {
    try {
      const { server, transport } = this.#link;
      const message = { ...readPacket(raw), server, transport, connection: this };
      message.attempt = this.#world.log.countAttempt(message.name);
      this.#world.log.messages.push(message);
      return message;
    } catch (error) {
      this.reject(`unreadable message: ${error.message}`);
    }
  }

  #violationIn({ emsg, name, header }) {
    if (this.session) {
      if (name === 'ClientLogon') return 'while logged on';
      if (emsg === EMsg.ServiceMethodCallFromClientNonAuthed) return undefined;
      if (header.client_sessionid !== this.ids.client_sessionid) return 'with the wrong session id';
      return header.steamid === this.ids.steamid ? undefined : 'with the wrong SteamID';
    }
    if (header.client_sessionid) return 'with a session id before logon';
    if (emsg === EMsg.ServiceMethodCallFromClientNonAuthed) {
      if (!this.saidHello) return 'before ClientHello';
      return /^(Authentication|TwoFactor)\./.test(name) ? undefined : 'before logon';
    }
    return ['ClientHello', 'ClientLogon', 'ClientLogOff'].includes(name) ? undefined : 'before logon';
  }

  #expectHeartbeat() {
    clearTimeout(this.#silence);
    const silenceMs = MISSED_HEARTBEATS * this.#world.options.heartbeatSeconds * 1000;
    this.#silence = setTimeout(() => this.session && this.reject('no heartbeat'), silenceMs).unref();
  }

  #answer(message, fault) {
    if (fault.packets) return fault.packets;
    if (fault.jobFailed) return [this.jobNotice(message, 'DestJobFailed')];
    if (fault.unavailable) {
      const body = join(u64(message.header.jobid_source ?? 0), u32(message.emsg), u32(0));
      return [extendedPacket(EMsg.ClientServerUnavailable, this.ids, body)];
    }
    try {
      if (fault.eresult) throw new Refusal(fault.eresult);
      const handler = HANDLERS[message.name];
      if (!handler && message.isService) throw new Refusal(EResult.Fail);
      const replies = [
        fault.reply ?? handler?.(message.body, { ...this.#world, connection: this, message, fault }) ?? [],
      ];
      return replies.flat().map((reply) => (Buffer.isBuffer(reply) ? reply : this.reply(message, reply)));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return [this.reply(message, { eresult: error.eresult }, error.eresult)];
    }
  }
}
