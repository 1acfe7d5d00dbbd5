// Seeded random walks over two servers that share chunks, links and a cache. WALKS says how many, and SEED which.
import assert from 'node:assert/strict';
import { existsSync, lstatSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { WITH_FAULTS } from '../faults/preload.js';
import { startSteam } from '../local-steam/index.js';
import { noise } from '../support/content.js';
import { tempFolder } from '../support/folders.js';
import { Resident } from '../support/resident.js';
import { contentOf } from './disk.js';
import { flags, killAt, sometimes, step } from './step.js';

const { WALKS = 3, SEED = 1 } = process.env;
const SERVERS = ['a', 'b'];
const PAKS = [0, 1, 2].map((n) => Buffer.concat([Buffer.alloc(2 ** 20), noise(100, n)]));
const EXECUTABLE = 32;

const expected = ({ id, pak, isProgram }) => ({
  pak: [contentOf(PAKS[pak]), Boolean(isProgram)],
  version: [`${id}`, false],
});

/** Each file's content, and whether it is executable. */
function treeIn(root) {
  const names = existsSync(root) ? readdirSync(root).filter((name) => name !== '.steamdl') : [];
  const describe = (path) => [contentOf(readFileSync(path)), Boolean(lstatSync(path).mode & 0o100)];
  return Object.fromEntries(names.map((name) => [name, describe(join(root, name))]));
}

class Walk {
  builds = [];
  cwd = tempFolder();

  constructor(steam, app, run) {
    Object.assign(this, { steam, app, run });
    writeFileSync(
      join(this.cwd, 'steamdl.json'),
      JSON.stringify({ targets: SERVERS.map((out) => ({ app: 10, out })) }),
    );
    this.publish({ pak: 0 });
  }

  publish({ pak, isProgram }) {
    const id = this.builds.push({ id: this.builds.length + 1, pak, isProgram });
    const file = { content: PAKS[pak], container: 'zip', flags: isProgram ? EXECUTABLE : 0 };
    this.app.publish({ build: id, depots: { 11: { pak: file, version: `${id}` } } });
  }

  /** Only `servers` may change. If it ends well, each holds one of `builds`, and no chunk came twice. */
  async command(args, servers, { builds = this.builds, kill, mayFail = [] }) {
    const trees = () => Object.fromEntries(SERVERS.map((name) => [name, treeIn(join(this.cwd, name))]));
    const [before, log] = [trees(), join(this.cwd, 'log')];
    writeFileSync(log, '');
    this.steam.log.clear();
    // A simulated kill stops the work on one folder, so it suits only a command for one.
    const fault = kill &&
      servers.length === 1 && { root: join(this.cwd, servers[0]), log, kind: 'kill', simulated: true, ...kill };
    const { code, stderr } = await this.run(args, { cwd: this.cwd, fault: fault || undefined });
    const after = trees();
    for (const name of SERVERS.filter((one) => !servers.includes(one)))
      assert.deepEqual(after[name], before[name], `${args.join(' ')} has changed server ${name}.`);
    if (readFileSync(log, 'utf8') !== '' || mayFail.includes(code)) return;
    assert.equal(code, 0, stderr);
    for (const name of builds.length > 0 ? servers : [])
      assert.ok(
        builds.some((build) => isDeepStrictEqual(after[name], expected(build))),
        `${args.join(' ')}: ${JSON.stringify(after)}`,
      );
    const chunks = this.steam.log.requests.map(({ path }) => path).filter((path) => path.includes('/chunk/'));
    assert.deepEqual(chunks, [...new Set(chunks)]);
  }
}

function update(walk, { server, cache, killAt, ...options }) {
  const [own, other] = server ? [[server], SERVERS.find((name) => name !== server)] : [SERVERS];
  const named = server ? [10, '-o', server, '--seed', other] : [];
  const args = ['update', ...named, '--take-rejected', ...flags({ ...options, cache: cache && 'cache' })];
  return walk.command(args, own, { builds: options.stage ? [] : walk.builds.slice(-1), kill: killAt });
}

const server = fc.constantFrom(...SERVERS);
const inPlace = sometimes(3);
const STEPS = [
  step(4, { pak: fc.nat(2), isProgram: sometimes(3) }, (walk, values) => walk.publish(values)),
  step(
    8,
    {
      server: sometimes(2, server),
      link: fc.constantFrom(true, true, undefined),
      cache: sometimes(2),
      stage: sometimes(5),
      inPlace,
      killAt,
    },
    update,
  ),
  step(2, { server, killAt }, (walk, { server, killAt }) =>
    walk.command(['apply', server], [server], { builds: [], kill: killAt, mayFail: [6] }),
  ),
  step(2, { server, inPlace, killAt }, (walk, { server, inPlace, killAt }) =>
    walk.command(['rollback', server, ...flags({ inPlace })], [server], { kill: killAt, mayFail: [4] }),
  ),
  step(1, { server, inPlace }, async (walk, { server, inPlace }) => {
    const path = join(walk.cwd, server, 'pak');
    if (existsSync(path)) writeFileSync(path, 'the game', { flag: 'r+' });
    for (const name of SERVERS)
      await walk.command(['verify', name, '--repair', '--no-backup', ...flags({ inPlace })], [name], {});
  }),
].flatMap(({ weight, command }) => Array(weight).fill(command));

const needsModes = { skip: process.platform === 'win32' && 'needs modes' };

test('whatever one server does, the other keeps its bytes and its modes', needsModes, async (t) => {
  const steam = await startSteam({ cdnHosts: 1, cms: 1, decoys: false });
  const [resident, home] = [new Resident(), tempFolder()];
  t.after(() => Promise.all([resident.close(), steam.close()]));
  const app = steam.addApp({ id: 10, depots: [{ id: 11, files: {} }] });
  const run = (args, options) => resident.run(args, { steam, home, env: WITH_FAULTS, ...options });
  const take = async (steps) => {
    const walk = new Walk(steam, app, run);
    await update(walk, { link: true });
    await fc.asyncModelRun(() => ({ model: walk }), steps);
    await update(walk, {});
    rmSync(walk.cwd, { recursive: true });
  };
  await fc.assert(fc.asyncProperty(fc.commands(STEPS, { maxCommands: 25, size: 'max' }), take), {
    numRuns: Number(WALKS),
    seed: Number(SEED),
    includeErrorInReport: true,
    endOnFailure: process.env.WALKS === undefined,
  });
});
