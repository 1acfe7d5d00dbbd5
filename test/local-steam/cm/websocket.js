import { createServer } from 'node:https';
import { WebSocketServer } from 'ws';
import { tls } from '../http/certificate.js';
import { Connection } from './connection.js';

export function websocketCm(world, index) {
  const server = createServer(tls, (_request, response) => response.writeHead(404).end());
  new WebSocketServer({ server, path: '/cmsocket/' }).on('connection', (socket) => {
    const connection = new Connection(world, {
      server: index,
      transport: 'websocket',
      send: (packet) => socket.send(packet),
      close: () => socket.close(),
    });
    socket.on('message', (data, isBinary) => (isBinary ? connection.receive(data) : connection.reject('a text frame')));
    socket.on('close', () => connection.close());
    socket.on('error', () => connection.close());
  });
  return server;
}
