import { hash } from 'node:crypto';
import { allBuilds, lookUp } from '#dist/mirror/index/builds.js';
import { listBuild } from '#dist/mirror/index/update.js';

const SYSTEMS = { 1: [], 2: ['linux'], 3: ['windows'] };

/** A store that counts what it does, and awaits `before` ahead of each operation. */
export class MemoryStore {
  name = 'memory';
  cost = { operations: 0, bytes: 0 };
  constructor(files = new Map(), before = () => {}) {
    Object.assign(this, { files, before });
  }
  at = (path) => path;
  async #charge(kind, path, data) {
    await this.before(kind, path);
    this.cost.operations++;
    this.cost.bytes += (data ?? this.files.get(path) ?? '').length;
  }
  async read(path) {
    await this.#charge('read', path);
    return this.files.get(path);
  }
  async write(path, data) {
    await this.#charge('write', path, data);
    this.files.set(path, Buffer.from(data));
  }
  async create(path, data) {
    await this.#charge('create', path, data);
    return !this.files.has(path) && Boolean(this.files.set(path, Buffer.from(data)));
  }
  async delete(paths) {
    await this.#charge('delete');
    for (const path of paths) this.files.delete(path);
  }
  async *list(folder) {
    const inside = [...this.files.keys()].filter((path) => path.startsWith(`${folder}/`));
    yield [...new Set(inside.map((path) => path.slice(folder.length + 1).split('/')[0]))].map((name) => ({ name }));
  }
}

/** Build `build` of app 10 with the depots `stored`, seen at a time that follows its id. */
export function listing(build, { stored = [1, 2], branch = 'public', spare = 0, ...observation } = {}) {
  const manifest = String(build);
  const plain = { manifest, branch, apps: [10], owned: true, arch: [], languages: [], traits: [] };
  const depots = Array.from({ length: 3 + spare }, (_, at) => ({
    ...plain,
    id: at + 1,
    os: SYSTEMS[at + 1] ?? ['macos'],
  }));
  return {
    catalog: { app: 10, name: 'Game', installDir: 'game', os: [], branch, build, depots, unownedDlc: [] },
    depots: stored.map((id) => ({ id, manifest, sums: hash('sha256', manifest), storedSize: 1 })),
    observation: { time: build, narrow: false, by: 'this-run', ...observation },
  };
}

export const add = (store, ...args) => listBuild(store, listing(...args));
export const outlined = async (store, force) => (await allBuilds(store, force)).get(10);
export const ids = async (store) => (await outlined(store)).map(({ catalog }) => catalog.build).sort((a, b) => a - b);
export const latest = async (store, os = 'linux') => (await lookUp(store, 10, { selection: { os } }))?.catalog.build;
export const catalogFiles = ({ files }) => [...files.keys()].filter((path) => path.includes('catalogs'));
export const range = (first, length) => Array.from({ length }, (_, at) => first + at);

export async function withBuilds(builds) {
  const store = new MemoryStore();
  for (const build of builds) await add(store, build);
  return store;
}

export function version1(...builds) {
  const listed = builds.map((build) => ({ ...listing(build), mirrored: new Date(build).toISOString() }));
  return Buffer.from(JSON.stringify({ version: 1, builds: listed }));
}

export async function costOf({ files }, work) {
  const store = new MemoryStore(files);
  await work(store);
  return store.cost;
}
