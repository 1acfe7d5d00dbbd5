import { once } from 'node:events';

/** The listening sockets of one local Steam, and the addresses under which it advertises them. */
export class Network {
  /** Loopback ports by `host:port`, for names that only the proxy knows. */
  routes = new Map();
  #servers = [];
  #sockets = new Set();
  #behindProxy;

  constructor({ behindProxy }) {
    this.#behindProxy = behindProxy;
  }

  /** Gives the address to advertise: `127.0.0.1:port`, or behind the proxy a name under `steam.test`. */
  async listen(server, { name, publicName, publicPort, showPort } = {}) {
    this.#servers.push(server);
    server.on('connection', (socket) => this.track(socket));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const { port } = server.address();
    if (!publicName && !(name && this.#behindProxy)) return `127.0.0.1:${port}`;
    const host = publicName ?? `${name}.steam.test`;
    this.routes.set(`${host}:${publicPort}`, port);
    return showPort ? `${host}:${publicPort}` : host;
  }

  track(socket) {
    this.#sockets.add(socket);
    socket.on('close', () => this.#sockets.delete(socket));
    socket.on('error', () => socket.destroy());
  }

  async close() {
    const closed = this.#servers.map((server) => new Promise((resolve) => server.close(resolve)));
    for (const socket of this.#sockets) socket.destroy();
    await Promise.all(closed);
  }
}
