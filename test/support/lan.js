import assert from 'node:assert/strict';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from './folders.js';
import { startNginx } from './nginx.js';

const SHIPPED = readFileSync(new URL('../../docs/nginx.conf', import.meta.url), 'utf8');
const DNS_HEADER_BYTES = 12;
/** The question's name, type A, class IN, one minute, 127.0.0.1. */
const LOOPBACK_RECORD = Buffer.from('c00c000100010000003c00047f000001', 'hex');

/** A DNS server that answers 127.0.0.1 for every name, and notes each. */
async function startDns(t) {
  const asked = [];
  const socket = createSocket('udp4', (query, { port, address }) => {
    const labels = [];
    let at = DNS_HEADER_BYTES;
    for (; query[at] > 0; at += query[at] + 1) labels.push(query.toString('latin1', at + 1, at + 1 + query[at]));
    asked.push(labels.join('.'));
    const header = Buffer.from('000081800001000100000000', 'hex');
    query.copy(header, 0, 0, 2);
    socket.send(Buffer.concat([header, query.subarray(DNS_HEADER_BYTES, at + 5), LOOPBACK_RECORD]), port, address);
  });
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  t.after(() => socket.close());
  return { asked, port: socket.address().port };
}

function replaceOnce(text, [pattern, replacement]) {
  assert.equal(text.split(pattern).length, 2, `docs/nginx.conf must have ${pattern} once`);
  return text.replace(pattern, () => replacement);
}

/**
 * Runs docs/nginx.conf. Besides the two lines that a user edits, only port 80 and the logs' paths change.
 * Every name resolves to loopback, so whatever nginx passes on arrives at `originPort`, by default its own.
 */
export async function serveLan(t, { root, originPort, http }) {
  const dns = await startDns(t);
  const logs = tempFolder();
  const site = (port) =>
    [
      [/root \/srv\/mirror;/, `root ${root};`],
      [/resolver [\d.]+/, `resolver 127.0.0.1:${dns.port}`],
      [/listen 80;/, `listen 127.0.0.1:${port};`],
      [/listen \[::\]:80;/, ''],
      [/proxy_pass http:\/\/\$steamdl_upstream:80/, `proxy_pass http://$steamdl_upstream:${originPort ?? port}`],
      [/\/var\/log\/nginx\/steamdl\.log/, join(logs, 'access')],
      [/\/var\/log\/nginx\/error\.log/, join(logs, 'error')],
    ].reduce(replaceOnce, SHIPPED);
  const nginx = await startNginx({ site, http });
  t.after(() => nginx.close());
  const log = () => ['access', 'error'].map((name) => readFileSync(join(logs, name), 'utf8')).join('');
  return { address: nginx.hosts[0], resolved: dns.asked, log };
}
