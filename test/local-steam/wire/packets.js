import { gzipSync } from 'node:zlib';
import { join, u16, u32, u64 } from './bytes.js';
import { decode, EMsg, encode, schema, schemaOf } from './schemas.js';

const PROTOBUF_BIT = 0x80000000;
const NO_JOB = 2n ** 64n - 1n;

export const Header = schema('CMsgProtoBufHeader');

export function protobufPacket(emsg, header, body = Buffer.alloc(0)) {
  const headerBytes = encode(Header, header);
  return join(u32(emsg | PROTOBUF_BIT), u32(headerBytes.length), headerBytes, body);
}

/** The 20-byte header of the TCP handshake. */
export const shortPacket = (emsg, body) => join(u32(emsg), u64(NO_JOB), u64(NO_JOB), body);

/** The 36-byte header of messages that predate protobuf. */
export function extendedPacket(emsg, { steamid = 0, client_sessionid = 0 }, body) {
  return join(u32(emsg), [36], u16(2), u64(NO_JOB), u64(NO_JOB), [239], u64(steamid), u32(client_sessionid), body);
}

export function multiPacket(packets, { gzip = false } = {}) {
  const run = Buffer.concat(packets.flatMap((packet) => [u32(packet.length), packet]));
  const fields = gzip ? { size_unzipped: run.length, message_body: gzipSync(run) } : { message_body: run };
  return protobufPacket(EMsg.Multi, {}, encode(schemaOf('Multi'), fields));
}

/** `name` is the EMsg's, or `Service.Method` for a service call. `body` is absent when no schema is known. */
export function readPacket(raw) {
  const first = raw.readUInt32LE(0);
  if (first < PROTOBUF_BIT) throw new Error(`EMsg ${first} lacks the protobuf bit`);
  const emsg = first - PROTOBUF_BIT;
  const bodyStart = 8 + raw.readUInt32LE(4);
  const headerBytes = raw.subarray(8, bodyStart);
  const bodyBytes = raw.subarray(bodyStart);
  const header = decode(Header, headerBytes);
  const isService = emsg === EMsg.ServiceMethodCallFromClient || emsg === EMsg.ServiceMethodCallFromClientNonAuthed;
  const name = isService ? (header.target_job_name?.match(/^(\w+\.\w+)#1$/)?.[1] ?? 'Unnamed') : `${EMsg[emsg]}`;
  const type = schemaOf(name);
  return { emsg, name, isService, header, body: type && decode(type, bodyBytes), type, raw, headerBytes, bodyBytes };
}
