import { once } from 'node:events';
import WebSocket from 'ws';
import { damaged, systemCode } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';
import { formatBytes } from '../base/text.js';
import { type Channel, type ChannelListener, CLOSE_MS } from './channel.js';
import { addressOf } from './proxy.js';
import type { Sockets } from './sockets.js';

const TOO_LARGE = ['WS_ERR_UNSUPPORTED_MESSAGE_LENGTH', 'WS_ERR_UNSUPPORTED_DATA_PAYLOAD_LENGTH'];

/** Aborting `signal` destroys the socket, whether it is still opening or open. */
export async function openWebSocket(
  sockets: Sockets,
  url: URL,
  listener: ChannelListener,
  signal: AbortSignal,
): Promise<Channel> {
  const address = addressOf({ hostname: url.hostname, port: url.port, protocol: 'https:' });
  const socket = await sockets.open(address, { tls: true, signal });
  const options = { createConnection: () => socket, perMessageDeflate: false, maxPayload: LIMITS.messageBytes };
  const webSocket = new WebSocket(url, options);
  const closed = new Promise((resolve) => webSocket.once('close', resolve));
  webSocket.on('message', (data, isBinary) => isBinary && listener.message(data as Buffer));
  webSocket.on('close', () => listener.closed(new Error('the server closed it')));
  webSocket.on('error', (error) => {
    const tooLarge = TOO_LARGE.includes(systemCode(error) ?? '');
    listener.closed(tooLarge ? damaged(`A message is over the limit of ${formatBytes(LIMITS.messageBytes)}.`) : error);
  });
  await once(webSocket, 'open');
  socket.on('data', () => listener.heard?.());
  return {
    ping: () => webSocket.ping(),
    send: (message) => webSocket.send(message),
    async close() {
      const timer = setTimeout(() => webSocket.terminate(), CLOSE_MS);
      webSocket.close();
      await closed;
      clearTimeout(timer);
    },
  };
}
