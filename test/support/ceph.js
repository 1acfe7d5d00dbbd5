// Ceph's gateway on loopback: a production S3 server, which checks every signature. Objects live in its memory.
import { execFile, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { parseXml } from '@rgrove/parse-xml';
import aws4 from 'aws4';
import { tempFolder } from './folders.js';
import { freePorts } from './nginx.js';

/** Names a gateway that is running or starting, as one is for the whole suite. */
const SHARED_GATEWAY = 'TEST_CEPH_ENDPOINT';
const USER = { accessKeyId: 'STEAMDLTESTS', secretAccessKey: 'a-secret-for-loopback' };
const START_MS = 120_000;

const installed = (program) => process.env.PATH.split(delimiter).some((folder) => existsSync(join(folder, program)));
export const HAS_CEPH = ['ceph', 'ceph-mon', 'ceph-osd', 'monmaptool', 'radosgw', 'radosgw-admin'].every(installed);
export const needsCeph = { skip: !HAS_CEPH && 'Ceph is not installed' };
export const needsRclone = { skip: needsCeph.skip || (!installed('rclone') && 'rclone is not installed') };

/** One monitor, one disk in memory, one copy of everything, and no sign-in between the daemons. */
function configuration(folder, id, monitor, gateway) {
  const settings = {
    fsid: id,
    mon_host: monitor,
    public_addr: '127.0.0.1',
    cluster_addr: '127.0.0.1',
    ms_bind_msgr1: false,
    ms_mon_client_mode: 'crc',
    ...Object.fromEntries(['client', 'cluster', 'service'].map((who) => [`auth_${who}_required`, 'none'])),
    ...Object.fromEntries(['mon', 'osd', 'rgw'].map((daemon) => [`${daemon}_data`, join(folder, daemon)])),
    run_dir: folder,
    admin_socket: '',
    log_file: join(folder, 'log'),
    mon_cluster_log_file: join(folder, 'log'),
    mon_data_avail_crit: 0,
    osd_objectstore: 'memstore',
    memstore_device_bytes: 2 ** 33,
    osd_crush_chooseleaf_type: 0,
    osd_crush_update_on_start: false,
    osd_class_update_on_start: false,
    ...Object.fromEntries(['size', 'pg_num', 'pgp_num'].map((count) => [`osd_pool_default_${count}`, 1])),
    osd_pool_default_pg_autoscale_mode: 'off',
    rgw_frontends: `beast endpoint=${gateway}`,
  };
  return ['[global]', ...Object.entries(settings).map((setting) => setting.join(' = ')), ''].join('\n');
}

async function untilAnswers(endpoint, daemons = [], log = undefined) {
  for (const deadline = Date.now() + START_MS; ; await sleep(200)) {
    if (await fetch(endpoint, { method: 'HEAD', signal: AbortSignal.timeout(5000) }).catch(() => {})) return endpoint;
    if (Date.now() > deadline || daemons.some(({ exitCode, signalCode }) => exitCode !== null || signalCode))
      throw new Error(`Ceph did not start.\n${log ? readFileSync(log, 'utf8').slice(-2000) : ''}`);
  }
}

/** Gives the endpoint of a new gateway, which ends with this process. */
export async function startCeph(ports) {
  const [folder, id, daemons] = [tempFolder(), randomUUID(), []];
  const [monitor, gateway] = (ports ?? (await freePorts(2))).map((port) => `127.0.0.1:${port}`);
  const env = { ...process.env, CEPH_CONF: join(folder, 'ceph.conf') };
  const run = (program, ...args) => promisify(execFile)(program, args, { env, cwd: folder, timeout: START_MS });
  const serve = (program, ...args) => {
    daemons.push(spawn(program, ['-f', ...args], { env, stdio: 'ignore' }));
    daemons.at(-1).unref();
  };
  process.prependListener('exit', () => daemons.map((daemon) => daemon.kill('SIGKILL')));
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));
  writeFileSync(env.CEPH_CONF, configuration(folder, id, `v2:${monitor}`, gateway));
  for (const daemon of ['mon', 'osd', 'rgw']) mkdirSync(join(folder, daemon));

  await run('monmaptool', '--create', '--fsid', id, '--addv', 'a', `[v2:${monitor}]`, 'monmap');
  await run('ceph-mon', '--id', 'a', '--mkfs', '--monmap', 'monmap');
  serve('ceph-mon', '--id', 'a', '--public-addrv', `[v2:${monitor}]`);
  await run('ceph', 'osd', 'new', id);
  await run('ceph', 'osd', 'crush', 'add', 'osd.0', '1', 'root=default');
  await run('ceph-osd', '--id', '0', '--mkfs', '--osd-uuid', id);
  serve('ceph-osd', '--id', '0');
  const keys = ['--access-key', USER.accessKeyId, '--secret-key', USER.secretAccessKey];
  await run('radosgw-admin', 'user', 'create', '--uid=tests', '--display-name=tests', '--max-buckets=0', ...keys);
  serve('radosgw');
  return untilAnswers(`http://${gateway}`, daemons, join(folder, 'log'));
}

/** Ceph is slow to start, so all test files share one, and those that do not need it run meanwhile. */
export async function shareCeph() {
  if (process.env[SHARED_GATEWAY]) return;
  const ports = await freePorts(2);
  process.env[SHARED_GATEWAY] = `http://127.0.0.1:${ports[1]}`;
  startCeph(ports).catch((error) => {
    console.error(error);
    process.exitCode = 1;
  });
}

/** What a child needs to reach `endpoint`, and nothing of the user's own. */
export const awsEnvironment = (endpoint) => ({
  AWS_ENDPOINT_URL: endpoint,
  AWS_ACCESS_KEY_ID: USER.accessKeyId,
  AWS_SECRET_ACCESS_KEY: USER.secretAccessKey,
  AWS_REGION: 'us-east-1',
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: join(tempFolder(), 'config'),
  AWS_SHARED_CREDENTIALS_FILE: join(tempFolder(), 'credentials'),
});

/** Runs rclone, for which `ceph:` is the gateway. */
function rclone(endpoint, args) {
  const remote = { TYPE: 's3', PROVIDER: 'Ceph', ENV_AUTH: 'true', ENDPOINT: endpoint };
  const settings = Object.entries(remote).map(([name, value]) => [`RCLONE_CONFIG_CEPH_${name}`, value]);
  const env = {
    PATH: process.env.PATH,
    HOME: tempFolder(),
    ...awsEnvironment(endpoint),
    ...Object.fromEntries(settings),
  };
  return promisify(execFile)('rclone', ['--quiet', ...args], { env, timeout: 600_000 });
}

const textsOf = (node, name) =>
  node.name === name ? [node.text] : (node.children ?? []).flatMap((child) => textsOf(child, name));

let gateway;

/**
 * A new bucket. `address` is for steamdl, `env` for its environment, and `remote` for `rclone(...args)`.
 * `get`, `put`, `remove` and `keys` take and give paths under the prefix, and share no code with the product.
 */
export async function freshBucket(prefix = 'steam') {
  gateway ??= process.env[SHARED_GATEWAY] ? untilAnswers(process.env[SHARED_GATEWAY]) : startCeph();
  const [endpoint, name] = [await gateway, `test-${randomUUID()}`];
  const root = prefix && `${prefix}/`;
  const objectAt = (path) => `/${(root + path).split('/').map(encodeURIComponent).join('/')}`;
  const send = async (method, target, body, headers) => {
    const request = { host: new URL(endpoint).host, service: 's3', method, path: `/${name}${target}`, body, headers };
    const signed = aws4.sign(request, USER);
    const reply = await fetch(endpoint + signed.path, signed);
    const content = Buffer.from(await reply.arrayBuffer());
    if (!reply.ok && reply.status !== 404) throw new Error(`${method} ${target}: ${content}`);
    return { content: reply.ok ? content : undefined, headers: reply.headers };
  };
  await send('PUT', '');
  return {
    name,
    address: `s3://${name}/${prefix}`,
    remote: `ceph:${name}/${prefix}`,
    env: awsEnvironment(endpoint),
    rclone: (...args) => rclone(endpoint, args),
    send,
    get: async (path) => (await send('GET', objectAt(path))).content,
    headers: async (path) => (await send('HEAD', objectAt(path))).headers,
    put: (path, body) => send('PUT', objectAt(path), body),
    remove: (path) => send('DELETE', objectAt(path)),
    async keys(folder = '') {
      for (const keys = []; ; ) {
        const query = `?prefix=${encodeURIComponent(root + folder)}&marker=${encodeURIComponent(keys.at(-1) ?? '')}`;
        const page = parseXml(String((await send('GET', query)).content));
        keys.push(...textsOf(page, 'Key'));
        if (textsOf(page, 'IsTruncated')[0] !== 'true') return keys.map((key) => key.slice(root.length));
      }
    },
  };
}
