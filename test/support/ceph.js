// Ceph's gateway on loopback: a production S3 server, which checks every signature. Objects live in its memory.
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { S3Server, START_MS, USER } from './buckets.js';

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

async function start({ folder, ports, serve: spawn }) {
  const id = randomUUID();
  const [gateway, monitor] = ports.map((port) => `127.0.0.1:${port}`);
  const env = { ...process.env, CEPH_CONF: join(folder, 'ceph.conf') };
  const run = (program, ...args) => promisify(execFile)(program, args, { env, cwd: folder, timeout: START_MS });
  const serve = (program, ...args) => spawn(program, ['-f', ...args], { env });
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
}

const programs = ['ceph', 'ceph-mon', 'ceph-osd', 'monmaptool', 'radosgw', 'radosgw-admin'];
export const ceph = new S3Server({ name: 'Ceph', provider: 'Ceph', programs, start });
