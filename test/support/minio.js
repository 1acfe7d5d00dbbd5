// MinIO on loopback: a second production S3 server. It gets none of the user's settings, and calls nobody.
import { openSync } from 'node:fs';
import { join } from 'node:path';
import { S3Server, USER } from './buckets.js';
import { ceph } from './ceph.js';

async function start({ folder, log, ports: [port], serve }) {
  const env = {
    PATH: process.env.PATH,
    HOME: folder,
    MINIO_ROOT_USER: USER.accessKeyId,
    MINIO_ROOT_PASSWORD: USER.secretAccessKey,
    MINIO_UPDATE: 'off',
    MINIO_BROWSER: 'off',
    MINIO_CALLHOME_ENABLE: 'off',
  };
  const output = openSync(log, 'a');
  const args = ['server', '--quiet', '--address', `127.0.0.1:${port}`, join(folder, 'data')];
  serve('minio', args, { env, stdio: ['ignore', output, output] });
}

const readyPath = '/minio/health/cluster';
export const minio = new S3Server({ name: 'MinIO', provider: 'Minio', programs: ['minio'], readyPath, start });

/** A test of the core set, which runs on both servers. */
export function onBothServers(title, body) {
  for (const server of [ceph, minio]) server.test(title, body);
}

/** The suite has time for these on one server only, and MinIO answers sooner. TEST_STORES=all runs them on both. */
export function onServer(title, body) {
  if (process.env.TEST_STORES === 'all') onBothServers(title, body);
  else (minio.skip ? ceph : minio).test(title, body);
}
