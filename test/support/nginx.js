import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { tempFolder } from './folders.js';

export const NGINX = [...process.env.PATH.split(delimiter), '/usr/sbin']
  .map((folder) => join(folder, 'nginx'))
  .find(existsSync);
export const needsNginx = { skip: !NGINX && 'nginx is not installed' };

export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

async function answers(port) {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/** Runs nginx as one process on loopback. `server` and `http` are directives for those blocks. `site(port)` gives a whole `server` block instead. */
export async function startNginx({ server, site, http = '', hosts = 1 }) {
  const prefix = tempFolder();
  const ports = await freePorts(hosts);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
  const listen = ports.map((port) => `listen 127.0.0.1:${port};`).join(' ');
  const config = `
    daemon off; master_process off; pid nginx.pid; error_log error.log;
    events { worker_connections 1024; }
    http {
      access_log off; sendfile on; keepalive_requests 1000000; ${temporary.join(' ')} ${http}
      ${site ? site(ports[0]) : `server { ${listen} ${server} }`}
    }`;
  writeFileSync(join(prefix, 'nginx.conf'), config);
  const child = spawn(NGINX, ['-p', prefix, '-c', 'nginx.conf'], { stdio: ['ignore', 'ignore', 'inherit'] });
  const exited = once(child, 'exit');
  for (let tries = 0; !(await answers(ports[0])); tries++) {
    if (child.exitCode !== null || tries > 200) throw new Error('nginx did not start.');
    await sleep(25);
  }
  return { hosts: ports.map((port) => `127.0.0.1:${port}`), close: () => child.kill() && exited };
}
