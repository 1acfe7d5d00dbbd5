import { createServer as createHttpServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { tls } from './certificate.js';

const TICKS_PER_SECOND = 20;

const pause = (milliseconds) => sleep(milliseconds, undefined, { ref: false });

function shape(answer, fault) {
  const status = fault.status ?? answer.status ?? 200;
  const headers = { ...answer.headers, ...fault.headers };
  let body = Buffer.alloc(0);
  if (fault.body !== undefined) body = Buffer.from(fault.body);
  else if (!fault.status && answer.body) body = Buffer.isBuffer(answer.body) ? answer.body : Buffer.from(answer.body);
  if (fault.corrupt) body = body.map((byte, index) => (index === body.length >> 1 ? ~byte : byte));
  if (fault.gzip) {
    body = gzipSync(body);
    headers['content-encoding'] = 'gzip';
  }
  if (!(fault.chunked ?? answer.chunked)) headers['content-length'] ??= body.length;
  return { status, headers, body };
}

async function deliver(response, request, answer, fault) {
  if (fault.latency) await pause(fault.latency);
  if (fault.stall === 'headers') return;
  if (fault.reset === 'headers') return response.destroy();

  const { status, headers, body } = shape(answer, fault);
  request.status = status;
  response.writeHead(status, headers);
  const isCutShort = fault.stall === 'body' || fault.reset === 'body';
  const toSend = isCutShort ? body.subarray(0, body.length >> 1) : body;
  const step = fault.bytesPerSecond ? Math.ceil(fault.bytesPerSecond / TICKS_PER_SECOND) : toSend.length;
  while (request.bytes < toSend.length && !response.destroyed) {
    if (request.bytes > 0) await pause(1000 / TICKS_PER_SECOND);
    const piece = toSend.subarray(request.bytes, request.bytes + step);
    request.bytes += piece.length;
    response.write(piece);
  }
  if (fault.reset === 'body') response.socket?.end();
  else if (!isCutShort) response.end();
}

/**
 * A server that logs each request and lets a fault bend the answer.
 * `describe(request)` adds fields to the log entry; `answer(request)` gives `{ status, headers, body, chunked }`.
 */
export function httpServer({ secure, log, describe, answer, faultFor }) {
  async function handle(incoming, response) {
    incoming.resume();
    const [, path, query = ''] = incoming.url.match(/^([^?]*)(\?.*)?$/);
    const { method, headers, socket } = incoming;
    const request = { method, host: headers.host, path, query, headers, clientPort: socket.remotePort, bytes: 0 };
    Object.assign(request, describe(request));
    request.attempt = log.countAttempt(`${request.kind} ${request.id ?? path}`);
    log.requests.push(request);
    const fault = (await faultFor(request)) || {};
    await deliver(response, request, answer(request), fault);
  }
  const server = secure ? createHttpsServer(tls, handle) : createHttpServer(handle);
  // Node's 5 s would close idle connections under a slow test, which real hosts do not.
  server.keepAliveTimeout = 60_000;
  return server;
}
