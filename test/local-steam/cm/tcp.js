import { generateKeyPairSync, privateDecrypt, randomBytes } from 'node:crypto';
import { createServer } from 'node:net';
import { crc32 } from 'node:zlib';
import { join, u32 } from '../wire/bytes.js';
import { openMessage, sealMessage } from '../wire/ciphers.js';
import { shortPacket } from '../wire/packets.js';
import { EMsg, EResult } from '../wire/schemas.js';
import { Connection } from './connection.js';

const MAGIC = 'VT01';
const PROTOCOL = 1;
const PUBLIC_UNIVERSE = 1;
const BLOB_BYTES = 128;

// The size and the unusual exponent are those of Valve's key.
const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 1024, publicExponent: 17 });

export const cmKey = publicKey.export({ type: 'spki', format: 'der' }).toString('base64');

function sessionKeyIn(packet, challenge) {
  const blob = packet.subarray(28, 28 + BLOB_BYTES);
  const body = join(u32(PROTOCOL), u32(BLOB_BYTES), blob, u32(crc32(blob)), u32(0));
  if (!packet.equals(shortPacket(EMsg.ChannelEncryptResponse, body))) throw new Error('a malformed handshake');
  const secret = privateDecrypt({ key: privateKey, oaepHash: 'sha1' }, blob);
  if (!secret.subarray(32).equals(challenge)) throw new Error('a handshake without the challenge');
  return secret.subarray(0, 32);
}

function frameReader(onFrame) {
  let pending = Buffer.alloc(0);
  return (data) => {
    pending = join(pending, data);
    while (pending.length >= 8) {
      if (pending.toString('latin1', 4, 8) !== MAGIC) throw new Error(`a frame without ${MAGIC}`);
      const end = 8 + pending.readUInt32LE(0);
      if (pending.length < end) return;
      onFrame(pending.subarray(8, end));
      pending = pending.subarray(end);
    }
  };
}

function serve(world, index, socket) {
  const challenge = randomBytes(16);
  let key;

  const writeFrame = (payload) => {
    if (!socket.writable) return;
    const frame = join(u32(payload.length), MAGIC, payload);
    // Cut inside the header, as a network may.
    socket.write(frame.subarray(0, 5));
    socket.write(frame.subarray(5));
  };
  const connection = new Connection(world, {
    server: index,
    transport: 'tcp',
    send: (packet) => writeFrame(sealMessage(key, packet)),
    close: () => socket.end(),
  });
  const read = frameReader((payload) => {
    if (key) return connection.receive(openMessage(key, payload));
    key = sessionKeyIn(payload, challenge);
    writeFrame(shortPacket(EMsg.ChannelEncryptResult, u32(EResult.OK)));
  });

  socket.on('data', (data) => {
    try {
      read(data);
    } catch (error) {
      connection.reject(error.message);
    }
  });
  socket.on('close', () => connection.close());
  writeFrame(shortPacket(EMsg.ChannelEncryptRequest, join(u32(PROTOCOL), u32(PUBLIC_UNIVERSE), challenge)));
}

export const tcpCm = (world, index) => createServer({ noDelay: true }, (socket) => serve(world, index, socket));
