import { constants, createPublicKey, publicEncrypt, randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { deferred } from '../../base/async.js';
import { checkSize, LIMITS } from '../../base/limits.js';
import { ByteReader, u32 } from '../../formats/byte-reader.js';
import { decryptChannelMessage, encryptChannelMessage } from '../../formats/ciphers.js';
import { type Channel, type ChannelListener, CLOSE_MS } from '../../net/channel.js';
import type { Address } from '../../net/proxy.js';
import type { Sockets } from '../../net/sockets.js';
import { EMsg, formatHandshake, parsePacket } from './packet.js';
import { describeResult, Result } from './results.js';

const MAGIC = Buffer.from('VT01');
const FRAME_HEADER = 8;
const HANDSHAKE_VERSION = 1;

/** The RSA key of Steam's public universe, as base64 of its SubjectPublicKeyInfo. */
export const VALVE_KEY =
  'MIGdMA0GCSqGSIb3DQEBAQUAA4GLADCBhwKBgQDf7BrWLBBmLBc1OhSwfFkRf53T2Ct64+AVzRkeRuh7h3SiGEYxqQMUeYKO6UWiSRKpI2hzic9p' +
  'obFhRr3Bvr/WARvYgdTckPv+T1JzZsuVcNfFjrocejN1oWI0Rrtgt4Bo+hOneoo3S57G9F1fOpn5nsQ66WOiu4gZKODnFMBCiQIBEQ==';

/** Cuts a byte stream into frame payloads, however the reads split or join them. */
export class FrameReader {
  #pieces: Buffer[] = [];
  #held = 0;
  #needed = FRAME_HEADER;

  *read(piece: Buffer): Generator<Buffer> {
    this.#pieces.push(piece);
    this.#held += piece.length;
    if (this.#held < this.#needed) return;
    let data = Buffer.concat(this.#pieces);
    for (this.#needed = FRAME_HEADER; data.length >= FRAME_HEADER; this.#needed = FRAME_HEADER) {
      if (!MAGIC.equals(data.subarray(4, FRAME_HEADER))) throw new Error('the server does not speak the CM protocol');
      checkSize('A message', data.readUInt32LE(), LIMITS.messageBytes);
      this.#needed += data.readUInt32LE();
      if (data.length < this.#needed) break;
      yield data.subarray(FRAME_HEADER, this.#needed);
      data = data.subarray(this.#needed);
    }
    this.#pieces = [data];
    this.#held = data.length;
  }
}

/** `serverKey` is base64, with or without PEM's first and last line. */
function answerChallenge(request: Buffer, sessionKey: Buffer, serverKey: string): Buffer {
  const der = Buffer.from(serverKey.replace(/-----[^-]+-----/g, ''), 'base64');
  const key = createPublicKey({ key: der, format: 'der', type: 'spki' });
  const challenge = request.subarray(8);
  const padding = { padding: constants.RSA_PKCS1_OAEP_PADDING, oaepHash: 'sha1' };
  const blob = publicEncrypt({ key, ...padding }, Buffer.concat([sessionKey, challenge]));
  const body = Buffer.concat([u32(HANDSHAKE_VERSION, blob.length), blob, u32(crc32(blob), 0)]);
  return formatHandshake(EMsg.encryptResponse, body);
}

/** Resolves once the channel is encrypted. Aborting `signal` destroys the socket. */
export async function openTcp(
  sockets: Sockets,
  server: Address & { key: string },
  listener: ChannelListener,
  signal: AbortSignal,
): Promise<Channel> {
  const socket = await sockets.open({ host: server.host, port: server.port }, { tls: false, signal });
  const sessionKey = randomBytes(32);
  const opened = deferred<Channel>();
  const closed = deferred<void>();
  const write = (payload: Buffer): void => void socket.write(Buffer.concat([u32(payload.length), MAGIC, payload]));
  const close = async (): Promise<void> => {
    const timer = setTimeout(() => socket.destroy(), CLOSE_MS);
    socket.destroySoon();
    await closed.promise;
    clearTimeout(timer);
  };

  let receive = (payload: Buffer): void => {
    const { emsg, body } = parsePacket(payload);
    if (emsg === EMsg.encryptRequest) write(answerChallenge(body, sessionKey, server.key));
    if (emsg !== EMsg.encryptResult) return;
    const result = new ByteReader(body, 'The handshake').u32();
    if (result !== Result.OK) throw new Error(`the handshake was refused (${describeResult(result)})`);
    receive = (encrypted) => listener.message(decryptOrFail(sessionKey, encrypted));
    opened.resolve({ send: (message) => write(encryptChannelMessage(sessionKey, message)), close });
  };

  const frames = new FrameReader();
  let reason: unknown = new Error('the server closed it');
  socket.on('data', (piece: Buffer) => {
    listener.heard?.();
    try {
      for (const payload of frames.read(piece)) receive(payload);
    } catch (error) {
      socket.destroy(error as Error);
    }
  });
  socket.on('error', (error) => {
    reason = error;
  });
  socket.on('close', () => {
    opened.reject(reason);
    listener.closed(reason);
    closed.resolve();
  });
  socket.resume();
  return opened.promise;
}

/** A message garbled on the way spoils this connection only, so the failure is not one of content. */
function decryptOrFail(sessionKey: Buffer, payload: Buffer): Buffer {
  try {
    return decryptChannelMessage(sessionKey, payload);
  } catch {
    throw new Error('a message failed its integrity check');
  }
}
