import { createServer, request as httpRequest } from 'node:http';
import { connect } from 'node:net';

/** A proxy that leads only to loopback: to ports given as such, and to the names in `network.routes`. */
export function proxy({ network, log, faults }) {
  function loopbackPortOf(target) {
    const [host, port] = target.split(':');
    const isBlocked = faults.openPorts && !faults.openPorts.includes(Number(port));
    const route = network.routes.get(target) ?? (['127.0.0.1', 'localhost'].includes(host) ? Number(port) : undefined);
    const allowed = !isBlocked && route !== undefined;
    log.tunnels.push({ target, allowed });
    return allowed ? route : undefined;
  }

  function forward(request, response) {
    const url = URL.canParse(request.url) ? new URL(request.url) : undefined;
    const port = url && loopbackPortOf(`${url.hostname}:${url.port || 80}`);
    if (!port) return response.writeHead(403).end();
    const { method, headers } = request;
    const options = { host: '127.0.0.1', port, method, headers, path: url.pathname + url.search, agent: false };
    const onward = httpRequest(options, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers)));
    request.pipe(onward.on('error', () => response.destroy()));
  }

  function tunnel(request, client, head) {
    const port = loopbackPortOf(request.url);
    if (!port) return client.end('HTTP/1.1 403 Forbidden\r\n\r\n');
    const upstream = connect(port, '127.0.0.1', () => {
      client.write('HTTP/1.1 200 Connection established\r\n\r\n');
      upstream.write(head);
      client.pipe(upstream).pipe(client);
    });
    network.track(upstream);
    upstream.on('error', () => client.destroy());
    client.on('close', () => upstream.destroy());
  }

  return createServer(forward).on('connect', tunnel);
}
