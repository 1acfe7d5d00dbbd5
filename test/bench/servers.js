import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { NGINX, startNginx } from '../support/nginx.js';
import { STORE } from './depots.js';

const HOSTS = 6;
const TICK_MS = 10;
const OBJECT = /^\/(depot\/\d+\/(?:chunk\/\w+|manifest\/\d+\/5))/;

/** Shares the link evenly among the transfers, each within the limits of its connection and its host. */
function deliver(transfers, seconds, { perConnection, inAll, bestHost }) {
  const onBestHost = [...transfers].filter(({ rank }) => rank === 0).length;
  const limitOf = ({ rank, left }) =>
    Math.min(left.length, seconds * Math.min(perConnection, rank === 0 ? bestHost / onBestHost : inAll));
  let [budget, waiting, sent] = [inAll * seconds, transfers.size, 0];
  for (const transfer of [...transfers].sort((a, b) => limitOf(a) - limitOf(b))) {
    const count = Math.ceil(Math.min(limitOf(transfer), budget / waiting--));
    [budget, sent] = [budget - count, sent + count];
    transfer.response.write(transfer.left.subarray(0, count));
    transfer.left = transfer.left.subarray(count);
    if (transfer.left.length === 0 && transfers.delete(transfer)) transfer.response.end();
  }
  return sent;
}

async function startNodeHosts(link) {
  const transfers = new Set();
  const served = { bytes: 0 };
  let last = performance.now();
  const tick = () => {
    const now = performance.now();
    if (link) served.bytes += deliver(transfers, (now - last) / 1000, link);
    last = now;
  };
  const timer = setInterval(tick, TICK_MS);
  const servers = Array.from({ length: HOSTS }, (_, rank) =>
    createServer(async (request, response) => {
      const [body] = await Promise.all([
        readFile(join(STORE, OBJECT.exec(request.url)[1])),
        link && sleep(link.latencyMs),
      ]);
      response.writeHead(200, { 'content-length': body.length });
      if (!link) return response.end(body);
      const transfer = { rank, response, left: body };
      if (!response.destroyed) transfers.add(transfer);
      response.on('close', () => transfers.delete(transfer));
    }).listen(0, '127.0.0.1'),
  );
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const close = () => {
    clearInterval(timer);
    for (const server of servers) server.close().closeAllConnections();
  };
  return { hosts: servers.map((server) => `127.0.0.1:${server.address().port}`), served, close };
}

/** Content servers, best-ranked first: nginx if it is there and the link is not to be shaped. */
export function startHosts(link) {
  if (link || !NGINX) return startNodeHosts(link);
  return startNginx({ hosts: HOSTS, server: `root "${STORE}"; rewrite ^(.*/manifest/\\d+/5)/\\d+$ $1;` });
}
