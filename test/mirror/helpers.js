import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from '#dist/index.js';
import { Client } from '#dist/run/client.js';
import { mirror as mirrorTargets } from '#dist/tasks/mirror.js';
import { noise } from '../support/content.js';
import { readTree, tempFolder, treeOf } from '../support/folders.js';
import { assertExit, setup } from '../support/setup.js';
import { refuseThreads } from '../support/threads.js';

const CHUNK = 4096;

/** A file with one chunk for each name. */
export const chunked = (...names) => ({
  content: Buffer.concat(names.map((name) => noise(CHUNK, name))),
  chunkSize: CHUNK,
  container: 'zip',
});

/** Builds share three chunks, and have two of their own. */
export const version = (n) => ({ 'game.bin': chunked('a', 'b', 'c', `own ${n}`), 'version.txt': `version ${n}` });

export const chunkFiles = (root, depot = 11) => readdirSync(join(root, `depot/${depot}/chunk`)).sort();
export const chunksFetched = (steam) => steam.requested('chunk').map(({ id }) => id);
export const writeConfig = (cwd, config) => writeFileSync(join(cwd, 'steamdl.json'), JSON.stringify(config));
export const assertTree = (folder, files) => assert.deepEqual(readTree(folder), treeOf(files));

/** Reads an app's index by the manual alone. */
export function listedBuilds(root, app = 10) {
  const read = (path) => existsSync(join(root, path)) && JSON.parse(readFileSync(join(root, path)));
  const top = read(`apps/${app}.json`);
  if (top.version === 1) return top.builds;
  const entries = [];
  while (read(`apps/${app}/${entries.length + 1}.json`)) entries.push(read(`apps/${app}/${entries.length + 1}.json`));
  const [builds, sums] = [new Map(), new Map()];
  for (const entry of entries.slice(entries.at(-1)?.since - 1)) {
    for (const build of entry.builds) builds.set(build.key, build);
    for (const depot of [...entry.builds.flatMap(({ depots }) => depots), ...entry.depots])
      sums.set(`${depot.id} ${depot.manifest}`, depot);
  }
  return Array.from(builds.values(), ({ mirrored, seen, catalog, depots }) => ({
    mirrored,
    seen,
    catalog: JSON.parse(readFileSync(join(root, `apps/${app}/catalogs/${catalog.since}-${catalog.sha256}.json`))),
    depots: depots.map(({ id, manifest }) => sums.get(`${id} ${manifest}`)),
  }));
}

/** Checks every file of every listed build, and gives the builds' ids. */
export function wholeBuilds(root, app = 10) {
  const builds = listedBuilds(root, app);
  for (const { id, manifest, sums } of builds.flatMap(({ depots }) => depots)) {
    const list = readFileSync(join(root, `depot/${id}/manifest/${manifest}/sha256sums`), 'utf8');
    assert.equal(hash('sha256', list), sums);
    for (const [sum, path] of list.split('\n').flatMap((line) => (line ? [line.split('  ')] : [])))
      assert.equal(hash('sha256', readFileSync(join(root, path))), sum, path);
  }
  return builds.map(({ catalog }) => catalog.build);
}

function pointAt({ steam, home }) {
  for (const name of Object.keys(process.env))
    if (/^(STEAMDL_.*|(HTTPS?|ALL)_PROXY)$/i.test(name)) delete process.env[name];
  Object.assign(process.env, steam.env, { STEAMDL_HOME: home });
}

/** The library, which spares a test the cost of starting the command. */
export async function clientFor(t, user) {
  pointAt(user);
  t.after(refuseThreads());
  const client = await connect({ transport: 'tcp', lazy: true });
  t.after(() => client.close());
  return client;
}

/** Adds app 10 to a mirror without the cost of starting the command. */
export async function mirrorInProcess({ steam, home, root }) {
  pointAt({ steam, home });
  const report = () => {};
  const client = new Client({ transport: 'tcp' }, { report, credentials: {} });
  const order = { apps: [{ app: 10 }], options: { out: root } };
  const grantThreads = refuseThreads();
  const [{ error }] = await mirrorTargets({ client, report, signal: client.link.signal }, order)
    .finally(client.close)
    .finally(grantThreads);
  assert.ifError(error);
}

/** As `setup`, with `root` for a mirror and `mirror`, which adds app 10 to it and must succeed. */
export async function setupMirror(t, options = { files: version(0) }) {
  const user = await setup(t, options);
  const root = join(user.cwd, 'mirror');
  const mirror = async (args = []) => {
    const result = await user.run(['mirror', 10, '-o', root, '--json', ...args]);
    assertExit(result, 0);
    return { ...result.json.targets[0], stderr: result.stderr };
  };
  return { ...user, root, mirror, publish: (files) => user.app.publish({ depots: { 11: files } }) };
}

/** App 10 with a shared depot 11, 12 for Linux and 13 for Windows. Each build changes them all. */
export async function setupSystems(t) {
  const user = await setup(t);
  const root = join(user.cwd, 'mirror');
  let builds = 0;
  const filesOf = (id) => ({ [`${id}.txt`]: chunked(`${id} of build ${builds}`) });
  const configs = [{}, { oslist: 'linux' }, { oslist: 'windows' }];
  const depots = configs.map((config, at) => ({ id: 11 + at, config, files: filesOf(11 + at) }));
  const app = user.steam.addApp({ id: 10, depots });
  const client = await clientFor(t, user);
  return {
    ...user,
    app,
    root,
    client,
    publish() {
      builds++;
      return app.publish({ depots: Object.fromEntries(depots.map(({ id }) => [id, filesOf(id)])) });
    },
    add: (options) => client.mirror(10, { out: root, os: 'linux', withKeys: true, fsync: false, ...options }),
    /** The build that a download from the mirror installs. */
    async latest(options) {
      const where = { from: root, offline: true, out: tempFolder(), fsync: false };
      return (await client.download(10, { ...where, os: 'linux', ...options })).build;
    },
    /** Gives the ids of the builds that went. */
    prune: async () => (await client.pruneMirror(root, { keepLast: 1 })).removed.map(({ build }) => build),
  };
}

export function gate() {
  let resolve;
  const promise = new Promise((done) => {
    resolve = done;
  });
  return { promise, resolve };
}
