// One walk's folder and its model. Steps act through `user`, `read` and `write`, which check every promise.
import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../support/folders.js';
import { FOLDER, isBackup, snapshot, treeAt, VOLUMES } from './disk.js';
import { distinct, isInstalled, onlyAsked, unchanged } from './states.js';
import { SERVER } from './targets.js';
import { isBlocked, mayTouch, problemsOf, stateAfter, withoutStep } from './tree-checks.js';
import { UserData } from './user-data.js';

const [USAGE, NOT_FOUND, DAMAGED, DISK_FAILURE, COMMAND_FAILURE] = [2, 4, 6, 7, 9];
const NOTHING_LISTED = { missing: [], damaged: [], kept: [] };

export class Walk {
  /** What has happened, a line for each step. */
  transcript = [];
  userData = new UserData();
  /** The install folders in which a killed run may be unfinished. */
  unfinished = new Set();
  isHeld = false;
  /** A run with commands was killed, and no other has ended since. */
  owesRestart = false;
  #place = tempFolder();
  #run;

  /** `run(args, { cwd, fault })` runs steamdl. */
  constructor(targets, run) {
    this.targets = targets;
    this.#run = run;
    this.root = join(this.#place, 'root');
    for (const folder of [SERVER, VOLUMES]) mkdirSync(join(this.root, folder), { recursive: true });
    this.disk = snapshot(this.root);
  }

  close() {
    rmSync(this.#place, { recursive: true });
  }

  say(line) {
    this.transcript.push(line);
  }

  targetsIn(folder) {
    return Object.values(this.targets).filter(({ root }) => root === folder);
  }

  /** The user changes the disk. */
  user(description, act) {
    this.say(`the user ${description}`);
    act();
    const before = this.#look();
    this.userData.note(before, this.disk);
  }

  /** Runs a command that must change nothing. */
  async read(args) {
    const result = await this.#command(args);
    assert.deepEqual(this.#look(), this.disk, 'A command that only reads has changed the disk.');
    return result;
  }

  /**
   * Runs a command that writes to `folder`, and kills it at `killAt` if it gets so far.
   * `outcomesOf(target, state)` gives what may become of a target: none if the command must refuse, and undefined if it
   * leaves the target alone. With `mayLack`, it may fail for want of the network.
   */
  async write(args, { folder, outcomesOf, killAt, mayLack }) {
    const recovers = this.unfinished.has(folder);
    const result = await this.#command(args, killAt);
    const earlier = this.#look();
    const hasEnded = !result.killed && [0, COMMAND_FAILURE].includes(result.code);
    if (result.killed) this.unfinished.add(folder);
    else if (hasEnded) this.unfinished.delete(folder);
    const undone = result.code === COMMAND_FAILURE;
    this.userData.assertKept(earlier, this.disk, { unfinished: this.unfinished.size > 0, undone });

    const [before, after] = [treeAt(earlier, folder), treeAt(this.disk, folder)];
    const backups = [...earlier.contents].flatMap(([path, content]) => (isBackup(path) ? content : []));
    const scenes = this.#scenes(folder, outcomesOf, { before, after, backups });
    if (result.killed) this.#allowEither(scenes, args.includes('--in-place') || args[0] === 'apply');
    else if (!hasEnded) this.#judgeFailure(scenes, result, recovers, mayLack);
    else await this.#judgeSuccess(scenes, result, folder, recovers);
    if (!hasEnded) allowAsked(scenes);
    if (!recovers && !result.killed) assertRestUntouched(scenes, before, after);
    return result;
  }

  /** Takes a new snapshot, and gives the last. */
  #look() {
    const before = this.disk;
    this.disk = snapshot(this.root);
    return before;
  }

  async #command(args, killAt) {
    const log = join(this.#place, 'log');
    writeFileSync(log, '');
    const fault = killAt && { root: this.root, log, kind: 'kill', simulated: true, ...killAt };
    const result = await this.#run([...args, '--json'], { cwd: this.root, fault });
    const struck = readFileSync(log, 'utf8').trim();
    const ending = struck
      ? `killed at ${killAt.only ?? 'change'} ${killAt.n}: ${struck}`
      : `exit ${result.code} ${result.json?.error?.message ?? ''}`;
    this.say(`steamdl ${args.join(' ')}   # ${ending.replaceAll(this.root, '.').trim()}`);
    assert.ok(struck || (result.json && result.code !== 1), `It crashed.\n${result.stderr}`);
    return { ...result, killed: struck !== '' };
  }

  #scenes(folder, outcomesOf, trees) {
    const scenes = this.targetsIn(folder).map((target) => {
      const expected = target.states.map((from) => ({ from, outcomes: outcomesOf(target, from) }));
      const outcomes = expected.flatMap(({ from, outcomes = unchanged(from) }) =>
        outcomes.map((one) => ({ from, ...one })),
      );
      return { ...trees, target, outcomes, mayRefuse: expected.some(({ outcomes }) => outcomes?.length === 0) };
    });
    const statesOf = ({ outcomes, target }) => [...target.states, ...outcomes.map(({ state }) => state)];
    return scenes.map((scene) => {
      const neighbours = scenes.filter((other) => other !== scene).flatMap(statesOf);
      return { ...scene, neighbours, others: neighbours.flatMap(({ files }) => [...files.keys()]) };
    });
  }

  #allowEither(scenes, inPlace) {
    for (const { target, outcomes } of scenes) {
      const unstaged = target.states.flatMap((state) => (state.staged ? { ...state, staged: undefined } : []));
      target.states = distinct([...target.states, ...unstaged, ...outcomes.map(({ state }) => state)]);
      target.halfPatched ||= inPlace;
    }
  }

  #judgeFailure(scenes, { code, json }, recovers, mayLack) {
    const isAllowed = (scene) =>
      ([USAGE, NOT_FOUND].includes(code) && (scene.mayRefuse || scene.outcomes.some(({ isEmpty }) => isEmpty))) ||
      (code === DAMAGED && (mayLack || (this.isHeld && scene.target.halfPatched))) ||
      (code === DISK_FAILURE && scene.outcomes.some((outcome) => isBlocked(scene, outcome.needs ?? outcome)));
    assert.ok(scenes.some(isAllowed), `Exit ${code} has no cause.`);
    // Of several targets, one that fails does not stop the others.
    const succeeded = scenes.filter(({ target }) => json.targets?.some(({ app }) => app === target.app));
    this.#allowEither(succeeded, false);
    if (!recovers && succeeded.length === 0)
      assert.deepEqual(scenes[0].after, scenes[0].before, 'A failure changed files.');
  }

  async #judgeSuccess(scenes, { json }, folder, recovers) {
    const verified = await this.#verify(folder);
    for (const scene of scenes) {
      const { target } = scene;
      const { build: reported, staged = false } = json.targets?.find(({ app }) => app === target.app) ?? {};
      const isStuck =
        /could not be undone/.test(json.error?.message) && scene.outcomes.some((one) => isBlocked(scene, one));
      const possible = scene.outcomes.flatMap((outcome) => [outcome, ...withoutStep(scene, outcome)]);
      const outcomes = possible.filter((outcome) => {
        const { state, isEmpty, isPassing } = outcome.needs ?? outcome;
        return (
          !isEmpty &&
          (!isPassing || isStuck) &&
          staged === 'needs' in outcome &&
          (reported ?? state.build) === state.build
        );
      });
      assert.ok(outcomes.length > 0, `Exit 0 with build ${reported} of ${target.name} is not what was asked for.`);
      if (outcomes.every(({ selected }) => selected.length > 0)) target.halfPatched &&= outcomes.some(isPartial);
      const judged = outcomes.map((outcome) => ({ ...outcome, problems: problemsOf({ ...scene, verified }, outcome) }));
      const [{ problems }] = judged.sort((a, b) => a.problems.length - b.problems.length);
      assert.ok(problems.length === 0, `Exit 0 with a wrong tree of ${target.name}: ${problems.join(' ')}`);
      const shown = judged.filter(({ problems }) => problems.length === 0);
      target.states = distinct(shown.map((outcome) => (recovers ? outcome.state : stateAfter(scene, outcome))));
    }
  }

  async #verify(folder) {
    const { code, json, stderr } = await this.#run(['verify', folder, '--json'], { cwd: this.root });
    if (code === USAGE && this.targetsIn(folder).every(({ states }) => !states.every(isInstalled)))
      return NOTHING_LISTED;
    assert.ok(json?.damaged, `verify cannot read the folder: ${stderr}`);
    assert.equal(code, json.missing.length + json.damaged.length > 0 ? DAMAGED : 0);
    return json;
  }
}

function allowAsked(scenes) {
  for (const { target, outcomes } of scenes.filter(({ target }) => !target.app))
    target.states = [...target.states, ...outcomes.map(({ from, state }) => onlyAsked(from, state))];
}

const isPartial = ({ state, selected }) => selected.length < state.files.size;

/** The user's own files, kept files, other targets' files and all that a filter leaves out stay as they are. */
function assertRestUntouched(scenes, before, after) {
  const outcomes = scenes.flatMap((scene) => scene.outcomes);
  for (const [path, found] of before) {
    if (found === FOLDER || after.get(path) === found) continue;
    const isExplained = outcomes.some((outcome) => mayTouch(outcome, path, found));
    assert.ok(isExplained, `${path} was "${found}" and should have stayed, but is "${after.get(path) ?? 'missing'}".`);
  }
}
