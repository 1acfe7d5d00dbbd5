import { damaged } from '../../base/errors.js';
import { checkSize, LIMITS } from '../../base/limits.js';
import { ByteReader, u32 } from '../../formats/byte-reader.js';
import { gunzip } from '../../formats/gzip.js';
import { decode, encode, type Messages } from '../../formats/proto/codec.js';

/** The messages that are not requests or their replies. Those are in calls.ts. */
export const EMsg = {
  multi: 1,
  jobFailed: 113,
  jobHeartbeat: 123,
  serviceReply: 147,
  serviceCall: 151,
  heartbeat: 703,
  logOff: 706,
  logonReply: 751,
  loggedOff: 757,
  licenseList: 780,
  encryptRequest: 1303,
  encryptResponse: 1304,
  encryptResult: 1305,
  serverUnavailable: 5500,
  logon: 5514,
  serviceCallBeforeLogon: 9804,
  hello: 9805,
} as const;

const PROTOBUF = 0x80000000;
const SHORT_HEADER = 20;
const EXTENDED_HEADER = 36;

export type Header = Messages['Header'];

export interface Packet {
  emsg: number;
  protobuf: boolean;
  header: Header;
  body: Buffer;
}

export function formatPacket(emsg: number, header: Header, body: Buffer): Buffer {
  const headerBytes = encode('Header', header);
  return Buffer.concat([u32(emsg | PROTOBUF, headerBytes.length), headerBytes, body]);
}

/** The handshake's header: the EMsg, then two job ids that say "none". */
export function formatHandshake(emsg: number, body: Buffer): Buffer {
  return Buffer.concat([u32(emsg, -1, -1, -1, -1), body]);
}

export function parsePacket(data: Buffer): Packet {
  const reader = new ByteReader(data, 'A message from Steam');
  const first = reader.u32();
  const emsg = first & ~PROTOBUF;
  if (first & PROTOBUF) {
    return { emsg, protobuf: true, header: decode('Header', reader.bytes(reader.u32())), body: reader.rest() };
  }
  const short = emsg >= EMsg.encryptRequest && emsg <= EMsg.encryptResult;
  // A stray message too short for its header is passed on, to be ignored like any other unknown one.
  const header = !short && data.length >= EXTENDED_HEADER ? { jobidTarget: String(data.readBigUInt64LE(7)) } : {};
  return { emsg, protobuf: false, header, body: data.subarray(short ? SHORT_HEADER : EXTENDED_HEADER) };
}

/** The packets in a message, in order, with every Multi opened. One allowance covers all that they inflate to. */
export function* unpack(data: Buffer, depth = 0, allowance = { used: 0 }): Generator<Packet> {
  const packet = parsePacket(data);
  if (packet.emsg !== EMsg.multi || !packet.protobuf) return yield packet;
  if (depth >= LIMITS.multiDepth) throw damaged(`Messages are nested deeper than the limit of ${LIMITS.multiDepth}.`);
  const { sizeUnzipped = 0, messageBody = Buffer.alloc(0) } = decode('Multi', packet.body);
  checkSize('A compressed message', allowance.used + sizeUnzipped, LIMITS.messageBytes);
  const content = sizeUnzipped > 0 ? gunzip(messageBody, LIMITS.messageBytes - allowance.used) : messageBody;
  if (sizeUnzipped > 0) allowance.used += content.length;
  const reader = new ByteReader(content, 'A Multi message');
  while (reader.remaining > 0) yield* unpack(reader.bytes(reader.u32()), depth + 1, allowance);
}
