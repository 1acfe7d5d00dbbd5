import { once } from 'node:events';
import { createServer } from 'node:http';
import { Http } from '#dist/net/http.js';
import { proxySettings } from '#dist/net/proxy.js';
import { Sockets } from '#dist/net/sockets.js';

/** An HTTP server on loopback, which lists the requests it got in `seen`. */
export async function serve(t, handler) {
  const seen = [];
  const server = createServer((request, response) => {
    seen.push({ url: request.url, headers: request.headers, from: request.socket.remoteAddress });
    handler(request, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close().closeAllConnections());
  const { port } = server.address();
  return { server, seen, port, url: `http://127.0.0.1:${port}` };
}

/** The real client, with what it reports in `log`. */
export function client(t, { proxy, bind, silenceMs = 10_000 } = {}) {
  const log = [];
  const sockets = new Sockets({ proxy: proxySettings(proxy, {}), bind, silenceMs });
  const http = new Http(sockets, ({ message }) => log.push(message));
  t.after(() => http.close());
  return { sockets, http, log, get: (url, options) => http.fetch({ url, maxBytes: 2 ** 24, ...options }) };
}
