// The two kinds of store behind one face, so that one suite runs over both.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import { killedAt } from '../install/killing.js';
import { onServer } from '../support/minio.js';
import { setup } from '../support/setup.js';
import { clientFor, gate } from './helpers.js';

const LONG_AGO = '<LastModified>2020-01-01T00:00:00.000Z';

export const chunkReads = ({ requests = [] }) =>
  requests.filter(({ method, url }) => method === 'GET' && /chunk\/\w{40}$/.test(url));

function folderPlace(_t, user) {
  const address = join(user.cwd, 'mirror');
  const keys = async (folder) =>
    existsSync(join(address, folder)) ? readdirSync(join(address, folder)).map((name) => folder + name) : [];
  return {
    address,
    keys,
    remove: async (path) => rmSync(join(address, path)),
    killed: (args, step) => user.run(args, killedAt(address, 'any', 5 + 2 * step)),
    async age(folder) {
      for (const path of await keys(folder)) renameSync(join(address, path), join(address, path.replace(/\d+$/, '1')));
    },
  };
}

/** A real server behind a relay, which logs requests, lets `before` hold them, and makes chosen objects look old. */
async function bucketPlace(t, user, store) {
  const bucket = await store.freshBucket('a b+c');
  const [aged, requests, hooks] = [[], [], {}];
  const backdate = (entry) =>
    aged.some((name) => entry.includes(`${name}</Key>`)) ? entry.replace(/<LastModified>[^<]*/, LONG_AGO) : entry;
  const relay = async (incoming, outgoing) => {
    const { method, url, headers } = incoming;
    const body = await buffer(incoming);
    const seen = { method, url: decodeURIComponent(url), body: body.toString('latin1') };
    requests.push(seen);
    if ((await hooks.before?.(seen)) === 'drop') return outgoing.destroy();
    const [status, code] = hooks.quirk?.(incoming, body) ?? [];
    if (status) return outgoing.writeHead(status).end(`<Error><Code>${code}</Code></Error>`);
    const [reply] = await once(
      request(bucket.env.AWS_ENDPOINT_URL, { method, path: url, headers }).end(body),
      'response',
    );
    const content = await buffer(reply);
    const listing = url.includes('list-type') && content.toString().replace(/<Contents>.*?<\/Contents>/g, backdate);
    outgoing.writeHead(reply.statusCode, reply.headers).end(listing || content);
  };
  const server = createServer((incoming, outgoing) => relay(incoming, outgoing).catch(() => outgoing.destroy()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close().closeAllConnections());
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) delete process.env[name];
  const env = { ...bucket.env, AWS_ENDPOINT_URL: `http://127.0.0.1:${server.address().port}` };
  Object.assign(process.env, env);
  return {
    ...bucket,
    env,
    requests,
    age: async (folder) => aged.push(...(await bucket.keys(folder)).map((path) => path.slice(folder.length))),
    /** Makes it another kind of store: `quirk(request, body)` may change the headers, or give `[status, code]`. */
    behave(quirk) {
      hooks.quirk = quirk;
    },
    /** Holds the next request that passes a test. */
    holdRequest(wanted) {
      const [asked, released] = [gate(), gate()];
      hooks.before = (seen) => {
        if (!wanted(seen)) return;
        hooks.before = undefined;
        asked.resolve();
        return released.promise;
      };
      return { asked: asked.promise, release: released.resolve };
    },
    /** Dies in place of its change number `step`. */
    async killed(args, step) {
      const { child, done } = user.spawn(args, { env });
      let changes = 0;
      hooks.before = ({ method }) => method !== 'GET' && ++changes >= step && child.kill('SIGKILL') && 'drop';
      const result = await done;
      hooks.before = undefined;
      return result;
    },
  };
}

async function setupPlace(t, open, files, store) {
  const user = await setup(t, { files });
  const place = await open(t, user, store);
  const client = await clientFor(t, user);
  const { address } = place;
  return {
    ...user,
    ...place,
    client,
    isBucket: open === bucketPlace,
    run: (args) => user.run(args, { env: place.env }),
    publish: (next) => user.app.publish({ depots: { 11: next } }),
    add: (options) => client.mirror(10, { out: address, fsync: false, ...options }),
    prune: (options) => client.pruneMirror(address, { keepLast: 1, ...options }),
    /** Checks that the mirror is sound, and gives the ids of its builds. */
    async sound() {
      const { missing, damaged, unindexed } = await client.verifyMirror(address);
      assert.deepEqual([missing, damaged, unindexed], [[], [], []]);
      return (await client.listMirror(address)).builds.map(({ build }) => build).sort();
    },
    /** Holds back these chunks until they are released. */
    holdChunks(ids) {
      const [asked, released] = [gate(), gate()];
      user.steam.faults.cdn = async ({ id }) => {
        if (!ids.includes(id)) return;
        asked.resolve();
        await released.promise;
      };
      return { asked: asked.promise, release: released.resolve };
    },
  };
}

/** App 10 begins with `files`. */
export function inBucket(title, files, body, on = onServer) {
  on(title, async (t, store) => body(await setupPlace(t, bucketPlace, files, store), t));
}

export function inBothStores(title, files, body) {
  test(`folder: ${title}`, async (t) => body(await setupPlace(t, folderPlace, files), t));
  inBucket(title, files, body);
}
