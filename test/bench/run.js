// The benchmark. Usage: npm run bench -- [--runs 3] [--no-peer] [workload...]

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { startSteam } from '../local-steam/index.js';
import { tempFolder } from '../support/folders.js';
import { NGINX } from '../support/nginx.js';
import { mirrorToBucket } from './bucket.js';
import { measureCache, measureSharing } from './cache.js';
import { measureDecoders } from './decoders.js';
import { KEY, MANIFEST, MIXED, MiB, NEXT_MANIFEST, prepareDepot, STORE } from './depots.js';
import { measureInPlace } from './in-place.js';
import { installAndPatch } from './instances.js';
import { measureItems } from './items.js';
import { measureLimit } from './limit.js';
import { checkTree, findSeconds, measure, PEER, STEAMDL, typical } from './measure.js';
import { measureApply, measureKeptBuilds } from './patch-day.js';
import { measureExtract, measureLog } from './reading.js';
import { startHosts } from './servers.js';
import { upkeep } from './upkeep.js';
import { measureWatch } from './watch.js';

const APP = 10;
const PEER_FILES_AT_ONCE = 16;
const LINK = { latencyMs: 50, perConnection: 3 * MiB, inAll: 40 * MiB, bestHost: MiB };
const TMPFS = '/dev/shm';
const RATE_LIMIT = 20 * MiB;

const options = { runs: { type: 'string', default: '3' }, 'no-peer': { type: 'boolean' } };
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const runs = Number(values.runs);
const fixed = (number, digits = 2) => number.toFixed(digits);
const percent = (share) => `${fixed(100 * share, 1)}%`;

function show(name, { wall, cpu, megabytes }, remark = '') {
  console.log(
    `  ${name.padEnd(11)}${fixed(wall).padStart(6)} s ${fixed(cpu).padStart(7)} s CPU ${fixed(megabytes, 0).padStart(5)} MB  ${remark}`,
  );
}

async function withDepot(shape, link, use) {
  const depot = prepareDepot(shape);
  const [steam, hosts] = await Promise.all([startSteam({ decoys: false, namedCms: true }), startHosts(link)]);
  steam.addApp({ id: APP, depots: [{ id: shape.depot, key: KEY }] });
  const { size, downloadSize } = depot;
  const publish = (id) =>
    steam
      .depot(shape.depot)
      .setHead('public', steam.depot(shape.depot).addRawManifest(id, Buffer.alloc(0), { size, downloadSize }));
  publish(MANIFEST);
  steam.cdn.externalHosts = hosts.hosts;
  const user = { steam, home: tempFolder() };
  const fresh = async (script, argsFor) => {
    const out = join(tempFolder(), 'out');
    // What an earlier run left unwritten or undeleted must not be flushed at this run's expense.
    spawnSync('sync');
    const servedBefore = hosts.served?.bytes;
    const result = await measure(script, argsFor(out), user);
    await checkTree(out, depot.tree);
    rmSync(out, { recursive: true });
    return { ...result, served: hosts.served?.bytes - servedBefore };
  };
  const once = (...flags) => fresh(STEAMDL, (out) => ['download', APP, '-o', out, ...flags]);
  const download = (...flags) => typical(runs, () => once(...flags));
  const peer = () =>
    typical(link ? 1 : runs, () => fresh(PEER, (out) => [steam.proxyUrl, APP, out, PEER_FILES_AT_ONCE]));
  try {
    return await use({ ...depot, shape, user, once, download, peer, publish, served: hosts.served });
  } finally {
    await Promise.all([steam.close(), hosts.close()]);
  }
}

function storedChunks(shape) {
  const chunks = Object.values(prepareDepot(shape).tree).flatMap((file) => file.chunks);
  return [join(STORE, 'depot', String(shape.depot), 'chunk'), KEY, chunks];
}

function compare(shape, { link, alone = values['no-peer'] } = {}) {
  return withDepot(shape, link, async ({ download, peer, downloadSize }) => {
    const theirs = alone ? undefined : await peer();
    const ours = await download();
    const ofLink = ({ wall }) => (link ? `${percent(downloadSize / wall / link.inAll)} of the link` : '');
    if (theirs) show('steam-user', theirs, ofLink(theirs));
    const extra = link && `${percent(ours.served / downloadSize - 1)} extra bytes`;
    show(
      'steamdl',
      ours,
      [theirs && `${fixed(theirs.wall / ours.wall, 1)} times as fast`, ofLink(ours), extra].filter(Boolean).join(', '),
    );
    if (link) return ours;
    const limit = await measureLimit(...storedChunks(shape));
    console.log(
      `  ${'limit'.padEnd(11)}${fixed(limit).padStart(6)} s  steamdl runs at ${percent(limit / ours.wall)} of it`,
    );
    return ours;
  });
}

async function manyFiles({ user, publish }) {
  const out = mkdtempSync(join(existsSync(TMPFS) ? TMPFS : tempFolder(), 'steamdl-'));
  const download = () => measure(STEAMDL, ['download', APP, '-o', out, '--json'], user);
  let builds = 0;
  const update = async () => {
    publish(++builds % 2 === 1 ? NEXT_MANIFEST : MANIFEST);
    const result = await download();
    assert.deepEqual(JSON.parse(result.stdout).targets[0].files, { added: 0, updated: 1, removed: 0 });
    return result;
  };
  try {
    show('install', await download());
    const [floor, result] = [await findSeconds(runs, out), await typical(runs, update)];
    show('update', result, `find takes ${fixed(floor)} s, so ${fixed(3 * floor + 3)} s are allowed`);
  } finally {
    rmSync(out, { recursive: true });
  }
}

async function tenInstances() {
  const shape = { ...mixedDepot, depot: 21, patched: 12 };
  const report = (one, ten, remark) =>
    ['install', 'patch'].forEach(
      (name, at) =>
        void show(
          name,
          ten[at],
          remark((key) => fixed(ten[at][key] / one[at][key], 3)),
        ),
    );
  // Only Node's servers count what they send.
  const unlimited = { latencyMs: 0, perConnection: Infinity, inAll: Infinity, bestHost: Infinity };
  await withDepot(shape, unlimited, async (depot) => {
    const [one, ten] = [await installAndPatch(APP, depot, 1), await installAndPatch(APP, depot, 10)];
    report(one, ten, (times) => `Steam sends ${times('sent')} times the bytes of one`);
  });
  await withDepot(shape, undefined, async (depot) => {
    const [one, ten] = [await installAndPatch(APP, depot, 1), await installAndPatch(APP, depot, 10, '--link')];
    report(
      one,
      ten,
      (times) => `with --link, ${times('disk')} times the disk of one, and ${times('wall')} times the time`,
    );
  });
}

const lzmaDepot = { depot: 11, files: 24, fileSize: 8 * MiB, containers: ['lzma'] };
const mixedDepot = { depot: 12, files: 48, fileSize: 8 * MiB, containers: MIXED };
const distantDepot = { depot: 15, files: 1, fileSize: 256 * MiB, containers: ['zstd'], compressed: true };
const tinyFiles = { fileSize: 256, containers: ['zip'], distinct: 100 };
let mixedResult;

const WORKLOADS = {
  lzma: ['192 MiB, all LZMA', () => compare(lzmaDepot)],
  decoder: [
    'Its chunks through each LZMA decoder, on one core',
    async () => {
      for (const [name, rate] of await measureDecoders(...storedChunks(lzmaDepot))) {
        console.log(`  ${name.padEnd(11)}${fixed(rate / MiB, 0).padStart(6)} MiB for each CPU-second`);
      }
    },
  ],
  mixed: [
    '384 MiB: half zstd, 3/8 LZMA, 1/8 zip',
    async () => {
      mixedResult = await compare(mixedDepot);
    },
  ],
  large: [
    'The same mix, 10 times the size',
    async () => {
      const { wall } = await compare({ ...mixedDepot, depot: 13, files: 480 }, { alone: true });
      if (mixedResult) console.log(`  ${fixed(wall / mixedResult.wall, 1)} times as long`);
    },
  ],
  cache: [
    'The 384 MiB mix with --cache',
    () => withDepot(mixedDepot, undefined, (depot) => measureCache(depot, runs, show)),
  ],
  together: [
    'Ten processes that install 48 MiB of that mix through one empty cache',
    () => withDepot({ ...mixedDepot, depot: 32, files: 6 }, undefined, (depot) => measureSharing(APP, depot, show)),
  ],
  small: ['5,000 files of 8 KB', () => compare({ depot: 14, files: 5000, fileSize: 8192, containers: MIXED })],
  distant: ['One 256 MiB file over a shaped link', () => compare(distantDepot, { link: LINK })],
  rate: [
    'The same file, unshaped, with --limit-rate 20M',
    () =>
      withDepot(distantDepot, undefined, async ({ download, downloadSize }) => {
        const result = await download('--limit-rate', RATE_LIMIT);
        show(
          'steamdl',
          result,
          `${percent(downloadSize / result.wall / RATE_LIMIT)} of the rate asked, start-up included`,
        );
      }),
  ],
  unchanged: [
    'An update with nothing new, of 100,000 files',
    () =>
      withDepot({ ...tinyFiles, depot: 16, files: 100_000 }, undefined, async ({ user }) => {
        const args = ['download', APP, '-o', join(tempFolder(), 'out')];
        await measure(STEAMDL, [...args, '--no-fsync'], user);
        show('steamdl', await typical(runs, () => measure(STEAMDL, args, user)));
      }),
  ],
  many: [
    '300,000 tiny files on a tmpfs, then an update of one of them',
    () => withDepot({ depot: 18, files: 300_000, fileSize: 64, containers: ['zip'], next: 1 }, undefined, manyFiles),
  ],
  apply: [
    'apply of 1,000 changed files among 100,000',
    () =>
      withDepot({ ...tinyFiles, depot: 19, files: 100_000, next: 1000 }, undefined, (depot) =>
        measureApply(APP, depot, runs, show),
      ),
  ],
  kept: ['Three kept builds of a 64 MiB file, which each replace 2 MiB of it', measureKeptBuilds],
  items: [
    'A folder of mods with nothing new, named by id',
    () => measureItems((_, ids) => ['workshop', ...ids], runs, show),
  ],
  mods: [
    'A game and its mods with nothing new',
    () => measureItems((list) => ['download', APP, '--workshop', list], runs, show),
  ],
  instances: ['Ten instances of the mixed depot, installed and then patched by 12 MiB', tenInstances],
  extract: [
    'Entries out of a VPK of 100,000 entries and 2 GiB',
    () =>
      withDepot({ ...mixedDepot, depot: 22, files: 20, fileSize: 103 * MiB, entries: 100_000 }, undefined, (depot) =>
        measureExtract(APP, depot, runs, show),
      ),
  ],
  log: ["The log of one file over a mirror's builds", () => measureLog(show)],
  inplace: [
    '1 MiB of a 256 MiB file changes, with 64 MiB free, by --in-place',
    async () => {
      const result = await measureInPlace(runs);
      show('steamdl', result, result.remark);
    },
  ],
  listing: [
    'A manifest of 200,000 files, fetched and listed',
    () =>
      withDepot({ ...tinyFiles, depot: 17, files: 200_000 }, undefined, async ({ user }) => {
        show('steamdl', await typical(runs, () => measure(STEAMDL, ['manifest', APP, 17], user)));
      }),
  ],
  bucket: [
    'The 256 MiB file mirrored into a bucket, against rclone copying that mirror',
    () => withDepot(distantDepot, undefined, ({ user }) => mirrorToBucket(APP, user, runs, show)),
  ],
  upkeep: ['mirror verify and prune, 50 builds of 20,000 chunks against 2', () => upkeep(show)],
  watch: ['watch, idle after 1,000 polls and 100 updates', measureWatch],
  help: [
    '--help',
    async () => {
      const empty = join(tempFolder(), 'empty.cjs');
      writeFileSync(empty, '');
      const [node, help] = [
        await typical(11, () => measure(empty, [])),
        await typical(11, () => measure(STEAMDL, ['--help'])),
      ];
      show('node', node);
      show('steamdl', help, `${fixed(help.wall / node.wall, 1)} times an empty script`);
    },
  ],
};

const unknown = positionals.filter((name) => !(name in WORKLOADS));
if (unknown.length > 0) throw new Error(`No workload ${unknown}. There are: ${Object.keys(WORKLOADS).join(', ')}.`);
console.log(
  `Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}, chunks from ${NGINX ? 'nginx' : 'Node'}`,
);
for (const [name, [title, run]] of Object.entries(WORKLOADS)) {
  if (positionals.length > 0 && !positionals.includes(name)) continue;
  console.log(`\n${title}`);
  await run();
}
