// Seeded random walks over a game with mods. WALKS says how many, and SEED which.
import assert from 'node:assert/strict';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { everyFile } from '../faults/disk.js';
import { WITH_FAULTS } from '../faults/preload.js';
import { startSteam } from '../local-steam/index.js';
import { readTree, tempFolder, treeOf } from '../support/folders.js';
import { Resident } from '../support/resident.js';
import { flags, killAt, sometimes, step } from './step.js';

const { WALKS = 4, SEED = 1 } = process.env;
const [GAME, ITEMS, HOSTED] = ['game', [701, 702, 703], 702];

/** A state gives a version for the game, and for each item that is there. */
const filesOf = (part, n) =>
  part === HOSTED ? { map: `map ${n}` } : { version: `${part} ${n}`, [`only/${n}`]: `${part} only ${n}`, same: 'same' };
const partsOf = (state) => [GAME, ...ITEMS].filter((part) => state[part]);
const treeFor = (state) =>
  treeOf(
    Object.fromEntries(
      partsOf(state).flatMap((part) =>
        Object.entries(filesOf(part, state[part])).map(([path, text]) => [
          part === GAME ? path : `mods/${part}/${path}`,
          text,
        ]),
      ),
    ),
  );
const versionsOf = (state) => partsOf(state).map((part) => `${part} ${state[part]}`);

class Walk {
  offered = {};
  withdrawn = new Set();
  list = [701, 702];
  /** What the model holds true of the folder. */
  folder = { state: {}, kept: [], rejected: [] };
  edits = [];
  cwd = tempFolder();
  out = join(this.cwd, 'server');

  constructor(steam, app, run) {
    Object.assign(this, { steam, app, run });
    for (const part of [GAME, ...ITEMS]) this.publish(part);
    writeFileSync(join(this.cwd, 'list'), this.list.join(';'));
  }

  publish(part, hidden = false) {
    const n = (this.offered[part] ?? 0) + 1;
    this.offered[part] = n;
    if (part === GAME) return this.app.publish({ build: n, depots: { 11: filesOf(part, n) } });
    this.withdrawn[hidden ? 'add' : 'delete'](part);
    const content = part === HOSTED ? { filename: 'map', content: filesOf(part, n).map } : { files: filesOf(part, n) };
    this.steam.addWorkshopItem({ id: part, app: 10, hidden, ...content });
  }

  /** What an update brings. Nothing, if it must fail. */
  wanted(prune) {
    const { state, rejected } = this.folder;
    const isRejected = (part) => rejected.includes(`${part} ${this.offered[part]}`);
    const next = prune ? {} : { ...state };
    next.game = isRejected(GAME) ? state.game : this.offered.game;
    for (const id of this.list) {
      if (this.withdrawn.has(id) && !state[id]) return undefined;
      const stays =
        this.withdrawn.has(id) || (isRejected(GAME) && state[id]) || (next.game === state.game && isRejected(id));
      if (state[id] || !stays) next[id] = stays ? state[id] : this.offered[id];
    }
    return next;
  }

  switched(next) {
    const { state, kept, rejected } = this.folder;
    if (isDeepStrictEqual(next, state)) return { state, kept, rejected };
    const isStillRejected = (one) =>
      !versionsOf(next).includes(one) && (next.game === state.game || one.startsWith(GAME));
    return {
      state: next,
      kept: state.game ? [state, ...kept].slice(0, 3) : [],
      rejected: rejected.filter(isStillRejected),
    };
  }

  rolledBack() {
    const { state, kept, rejected, staged } = this.folder;
    const [to, ...older] = kept;
    if (!to) return undefined;
    const others = rejected.filter((one) => !versionsOf(to).includes(one));
    const left =
      others.length < rejected.length ? [] : versionsOf(state).filter((one) => !versionsOf(to).includes(one));
    const isSpoilt = staged && versionsOf(staged.state).some((one) => left.includes(one));
    return {
      state: to,
      kept: [state, ...older],
      rejected: [...others, ...left],
      staged: isSpoilt ? undefined : staged,
    };
  }

  /** The folder must end as `expected`, or as it was if there is none. After a kill, either will do. */
  async command(args, expected, kill) {
    const log = join(this.cwd, 'log');
    writeFileSync(log, '');
    const fault = kill && { root: this.out, log, kind: 'kill', simulated: true, ...kill };
    const { code, stderr } = await this.run([...args, '-o', 'server'], { cwd: this.cwd, fault });
    const isKilled = readFileSync(log, 'utf8') !== '';
    if (isKilled) assert.equal((await this.run(['clean', 'server'], { cwd: this.cwd })).code, 0);
    else assert.equal(code, expected ? 0 : 4, stderr);
    const tree = readTree(this.out);
    const isDone = expected && (!isKilled || isDeepStrictEqual(tree, this.#tree(expected)));
    this.folder = { ...(isDone ? expected : this.folder), ...(isKilled && { staged: undefined }) };
    assert.deepEqual(tree, this.#tree(this.folder), stderr);
    const texts = everyFile(this.out).map(([, text]) => text);
    for (const [, text] of this.edits) assert.ok(texts.includes(text), `${text} is lost.`);
  }

  #tree({ state }) {
    return { ...treeFor(state), ...Object.fromEntries(this.edits) };
  }
}

function update(walk, { prune, stage, killAt }) {
  const { folder } = walk;
  const next = walk.wanted(prune);
  const isStaged = stage && next && !isDeepStrictEqual(next, folder.state);
  const spared = ITEMS.filter((id) => next?.[id] && (walk.withdrawn.has(id) || !walk.list.includes(id)));
  const expected = next && (isStaged ? { ...folder, staged: { state: next, spared } } : walk.switched(next));
  return walk.command(['update', ...flags({ prune, stage })], expected, killAt);
}

function apply(walk, { killAt }) {
  const { state, staged } = walk.folder;
  const next = { ...(staged?.state ?? state) };
  for (const id of staged?.spared ?? []) {
    if (state[id]) next[id] = state[id];
    else delete next[id];
  }
  return walk.command(['apply'], walk.switched(next), killAt);
}

const item = fc.constantFrom(...ITEMS);
const STEPS = [
  step(2, {}, (walk) => walk.publish(GAME)),
  step(4, { item, hidden: sometimes(5) }, (walk, { item, hidden }) => walk.publish(item, hidden)),
  step(1, { list: fc.shuffledSubarray(ITEMS, { minLength: 1 }) }, (walk, { list }) => {
    walk.list = list;
    writeFileSync(join(walk.cwd, 'list'), list.join(';'));
  }),
  step(1, { item }, (walk, { item }) => {
    if (!walk.folder.state[item]) return;
    const edit = [`mods/${item}/own-${walk.edits.length}`, `the user's file ${walk.edits.length}`];
    writeFileSync(join(walk.out, edit[0]), edit[1]);
    walk.edits.push(edit);
  }),
  step(6, { prune: sometimes(3), stage: sometimes(4), killAt }, update),
  step(3, { killAt }, (walk, { killAt }) => walk.command(['rollback', '--offline'], walk.rolledBack(), killAt)),
  step(2, { killAt }, apply),
  step(1, {}, async (walk) => {
    const next = walk.wanted();
    const { code, stderr } = await walk.run(['check', '-o', 'server'], { cwd: walk.cwd });
    assert.equal(code, !next ? 4 : isDeepStrictEqual(next, walk.folder.state) ? 0 : 100, stderr);
  }),
].flatMap(({ weight, command }) => Array(weight).fill(command));

test('a game and its mods are always in one state, whatever is published, undone or killed', async (t) => {
  const steam = await startSteam({ cdnHosts: 1, cms: 1, decoys: false });
  const [resident, home] = [new Resident(), tempFolder()];
  t.after(() => Promise.all([resident.close(), steam.close()]));
  const app = steam.addApp({ id: 10, workshopDepot: 15, depots: [{ id: 11, files: {} }] });
  const run = (args, options) => resident.run(args, { steam, home, env: WITH_FAULTS, ...options });
  const take = async (steps) => {
    const walk = new Walk(steam, app, run);
    await walk.command(['install', 10, '--workshop', 'list'], walk.switched(walk.wanted()));
    await fc.asyncModelRun(() => ({ model: walk }), steps);
    assert.equal((await run(['verify', 'server'], { cwd: walk.cwd })).code, 0);
    rmSync(walk.cwd, { recursive: true });
    steam.log.clear();
  };
  await fc.assert(fc.asyncProperty(fc.commands(STEPS, { maxCommands: 30, size: 'max' }), take), {
    numRuns: Number(WALKS),
    seed: Number(SEED),
    includeErrorInReport: true,
    endOnFailure: process.env.WALKS === undefined,
  });
});
