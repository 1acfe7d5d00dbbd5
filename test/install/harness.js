import { connect } from 'node:net';
import '../support/loopback-guard.cjs';
import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { after } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '#dist/run/client.js';
import { download } from '#dist/tasks/download.js';
import { repair } from '#dist/tasks/repair.js';
import { Pipeline } from '#dist/transfer/pipeline.js';
import { noise } from '../support/content.js';
import { readTree, treeOf } from '../support/folders.js';
import { setup } from '../support/setup.js';

export const BLOCK = 4096;
export const USER_CONFIG = 1;
export const EXECUTABLE = 32;

for (const name of Object.keys(process.env)) {
  if (/^(STEAMDL_.*|(HTTPS?|ALL)_PROXY)$/i.test(name)) delete process.env[name];
}

// Starting threads is most of the cost of a small run, so the runs of a test file share them.
export const pipeline = new Pipeline({});
after(() => pipeline.close());

const block = (name) => noise(BLOCK, name);
export const idOf = (name) => hash('sha1', block(name));

/** A file with one chunk for each name. The same name is the same chunk everywhere. */
export const blocks = (...names) => ({ content: Buffer.concat(names.map(block)), chunkSize: BLOCK, container: 'zip' });

export const large = (size, seed) => ({ content: noise(size, seed), chunkSize: 64 * 1024, container: 'zip' });

export function write(root, files) {
  for (const [path, file] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), file.content ?? file);
  }
}

/** Every path under a folder, without following links. */
function walk(root, prefix = '') {
  if (!existsSync(join(root, prefix))) return [];
  return readdirSync(join(root, prefix), { withFileTypes: true }).flatMap((entry) => {
    const path = prefix + entry.name;
    return entry.isDirectory() ? [path, ...walk(root, `${path}/`)] : [path];
  });
}

/** Differs after any write, rename or change of mode, the record included. */
export function snapshot(root) {
  return ['', ...walk(root)].map((path) => {
    const { ino, mode, size, mtimeMs, ctimeMs } = lstatSync(join(root, path));
    return { path, ino, mode, size, mtimeMs, ctimeMs };
  });
}

/** The size of all the files under a folder. */
export function bytesIn(root) {
  const entries = walk(root).map((path) => lstatSync(join(root, path)));
  return entries.filter((entry) => entry.isFile()).reduce((sum, { size }) => sum + size, 0);
}

/** The ids of the blocks that any file under a folder holds, staged ones included. */
export function blocksOnDisk(root) {
  const ids = new Set();
  for (const path of walk(root).filter((path) => lstatSync(join(root, path)).isFile())) {
    const bytes = readFileSync(join(root, path));
    for (let at = 0; at < bytes.length; at += BLOCK) ids.add(hash('sha1', bytes.subarray(at, at + BLOCK)));
  }
  return ids;
}

/** One tree for each backup, oldest first. */
export function backups(root) {
  const folder = join(root, '.steamdl/backup');
  const times = existsSync(folder) ? readdirSync(folder).sort() : [];
  return times.map((time) => readTree(join(folder, time)));
}

export async function until(condition) {
  for (const end = Date.now() + 40_000; !condition(); await sleep(25)) assert.ok(Date.now() < end, 'Waited in vain.');
}

/** A run that was stopped may have requests waiting unread. A server reads them before a connection that comes later. */
function drain({ cdn }) {
  const visit = ({ port }) =>
    new Promise((resolve) => connect(port, '127.0.0.1').on('error', resolve).on('close', resolve).resume().end());
  return Promise.all(cdn.hosts.map(visit));
}

/** `setup`, with runs in this process as well. Those give the result, `fetched` (chunk ids) and `messages`. */
export async function setupInstall(t, options) {
  // This process does not trust the local Steam's certificate, so it speaks plain HTTP and TCP.
  const context = await setup(t, { cdnHosts: [{ https: false }], ...options });
  const { steam, home, out } = context;

  async function inProcess(work) {
    Object.assign(process.env, steam.env, { STEAMDL_HOME: home });
    await drain(steam);
    steam.log.clear();
    const messages = [];
    const report = ({ type, message }) => void (['warning', 'notice'].includes(type) && messages.push(message));
    const client = new Client({ transport: 'tcp', retries: 0 }, { report, credentials: {} });
    const own = client.pipeline;
    client.pipeline = pipeline;
    try {
      const result = await work({ client, report, signal: client.link.signal });
      const chunks = steam.requested('chunk');
      return { ...result, messages, fetched: chunks.map(({ id }) => id).sort() };
    } finally {
      client.pipeline = own;
      await client.close();
    }
  }

  return {
    ...context,
    inProcess,
    updateAll: (args = [], overrides) => context.run(['download', '-o', out, ...args], overrides),
    at: (path) => join(out, path),
    publish: (files) => context.app.publish({ depots: { 11: files } }),
    assertTree: (files, folder = out) => assert.deepEqual(readTree(folder), treeOf(files)),
    repair: () => inProcess(async (run) => repair(run, out, {})),
    update: ({ app = 10, ...flags } = {}) =>
      inProcess(async (run) => {
        const [{ result, error }] = await download(run, { apps: [{ app }], options: { out, fsync: false, ...flags } });
        if (error) throw error;
        return result;
      }),
  };
}

/** Holds back every chunk that is asked for until `release`. `reached` settles at the first. */
export function holdChunks(steam) {
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  const reached = new Promise((resolve) => {
    steam.faults.cdn = ({ kind }) => {
      if (kind !== 'chunk') return undefined;
      resolve();
      return released;
    };
  });
  return { reached, release: () => release() };
}

/** An earlier run's goodbye may arrive after the log was cleared. */
export function assertNoNetwork({ log }) {
  const names = log.messages.map(({ name }) => name).filter((name) => name !== 'ClientLogOff');
  assert.deepEqual([names, log.requests], [[], []]);
}

export function assertFetched({ fetched }, ...names) {
  assert.deepEqual(fetched, names.map(idOf).sort());
}

/** Gives whole numbers below a bound, the same ones for the same seed. */
export function seeded(seed) {
  let drawn = 0;
  const below = (bound) => hash('sha1', `${seed} ${drawn++}`, 'buffer').readUInt32LE() % bound;
  return { below, pick: (items) => items[below(items.length)] };
}
