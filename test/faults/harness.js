// Runs the real command with one fault, then judges what it left. A point is `scenario:kind:n`.
import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startSteam } from '../local-steam/index.js';
import { steamdl } from '../support/command.js';
import { tempFolder } from '../support/folders.js';
import { Resident } from '../support/resident.js';
import { assertExit } from '../support/setup.js';
import { copyFolder, fingerprint } from './disk.js';
import { apply, mods, restart, rollback, update } from './installs.js';
import { KINDS } from './kinds.cjs';
import { mirror, prune } from './mirrors.js';
import { WITH_FAULTS } from './preload.js';

export const SCENARIOS = { update, rollback, apply, restart, mods, mirror, prune };

const DAMAGED = 6;
const DISK_FAILURE = 7;

/** `count` of the points, the same for the same seed. */
export function sample(points, count, seed) {
  const ranks = new Map(points.map((point) => [point, hash('sha1', `${seed} ${point}`)]));
  return points.toSorted((a, b) => (ranks.get(a) < ranks.get(b) ? -1 : 1)).slice(0, count);
}

function assertToldClearly(result, kind) {
  assert.doesNotMatch(result.stderr, /^\s+at .*:\d+/m, 'It printed a stack trace.');
  if (result.killed || result.code === 0) return;
  // A chunk that cannot be read is as good as damaged.
  assertExit(result, kind === 'EIO' && result.code === DAMAGED ? DAMAGED : DISK_FAILURE, /^error: \S/m);
}

export class Harness {
  #prepared = new Map();
  /** Many faults leave the same folder, which need be judged only once. */
  #sound = new Set();

  /** With `reuseProcess`, only a run that is to be killed gets a process of its own. */
  static async start({ reuseProcess = false } = {}) {
    return new Harness(await startSteam({ cdnHosts: 1, cms: 1, decoys: false }), reuseProcess);
  }

  constructor(steam, reuseProcess) {
    this.reuseProcess = reuseProcess;
    this.user = { steam, home: tempFolder(), cwd: tempFolder() };
    this.resident = new Resident();
  }

  close() {
    this.resident.close();
    return this.user.steam.close();
  }

  /** A scenario's points whose operation matches, as counted in a run with no fault, which must be judged sound. */
  async pointsOf(name, operation = /./) {
    const { result, log, problem } = await this.#try(name, {});
    if (problem) throw problem;
    assertExit(result, 0);
    return Object.entries(KINDS).flatMap(([kind, { strikes }]) =>
      log
        .filter((line) => strikes.includes(line.split(' ')[0]))
        .flatMap((line, index) => (operation.test(line) ? [`${name}:${kind}:${index + 1}`] : [])),
    );
  }

  /** Gives the run's `result`, the operation `struck` if it came to that, and the `problem` if a promise was broken. */
  async strike(point) {
    const [name, kind, n] = point.split(':');
    const { result, log, problem } = await this.#try(name, { kind, n: Number(n) });
    return { result, struck: log[0], problem };
  }

  #run = (args, fault) => this.resident.run([...args, '--json'], { ...this.user, env: WITH_FAULTS, fault });

  async #preparedFolder(name) {
    if (!this.#prepared.has(name)) {
      const root = tempFolder();
      await SCENARIOS[name].prepare({ steam: this.user.steam, run: this.#run, root });
      this.#prepared.set(name, root);
    }
    return this.#prepared.get(name);
  }

  #runWithFault(args, fault) {
    if (this.reuseProcess && fault.kind !== 'kill') return this.#run(args, fault);
    return steamdl([...args, '--json'], { ...this.user, env: { ...WITH_FAULTS, FAULT: JSON.stringify(fault) } });
  }

  async #try(name, fault) {
    const { command, judge } = SCENARIOS[name];
    const place = tempFolder();
    const [root, logPath] = [join(place, 'folder'), join(place, 'log')];
    copyFolder(await this.#preparedFolder(name), root);
    writeFileSync(logPath, '');
    const result = await this.#runWithFault(command(root), { root, log: logPath, ...fault });
    const log = readFileSync(logPath, 'utf8').split('\n').filter(Boolean);
    result.killed = fault.kind === 'kill' && log.length > 0;
    try {
      assertToldClearly(result, fault.kind);
      const state = `${name} ${result.killed} ${result.code} ${fingerprint(root)} ${existsSync(`${root}.log`) && readFileSync(`${root}.log`)}`;
      if (!this.#sound.has(state)) await judge({ root, run: this.#run, result });
      this.#sound.add(state);
      return { result, log };
    } catch (problem) {
      return { result, log, problem };
    } finally {
      this.user.steam.log.clear();
      rmSync(place, { recursive: true });
    }
  }
}

export function describeFailure(point, { result, struck, problem }) {
  const { actual, expected } = problem;
  const areTrees = [actual, expected].every((value) => value?.constructor === Object);
  const differing = Object.keys(areTrees ? { ...actual, ...expected } : {}).filter(
    (path) => JSON.stringify(actual[path]) !== JSON.stringify(expected[path]),
  );
  return [
    `${point} struck "${struck}", and the run ended with ${result.code ?? result.signal}.`,
    result.stderr.trim().replaceAll(/^/gm, '  | '),
    areTrees
      ? `${problem.message.split('\n')[0]} These differ: ${differing.join(', ')}`
      : problem.message.trim().slice(0, 600),
    `Replay: npm run test:faults -- ${point}`,
  ].join('\n');
}
