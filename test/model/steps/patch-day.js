// An update of the game in two steps, or around the user's commands.
import assert from 'node:assert/strict';
import { treeAt } from '../disk.js';
import { applied, isInstalled, rolledBack, staged, updated } from '../states.js';
import { flags, killAt, SWITCHING, sometimes, step, switchFiles } from '../step.js';
import { SERVER } from '../targets.js';
import { unlessHeld } from './hold.js';
import { changes, publish } from './publish.js';

const ASKED = { lowercase: sometimes(12), takeRejected: sometimes(4) };

/** `then(state, outcome)` gives what becomes of each outcome of a plain update. */
function updateGame(walk, { changes, lowercase, takeRejected, ...options }, args, then) {
  const { game } = walk.targets;
  if (changes) publish(walk, { name: 'game', changes });
  const asked = { lowercase, takeRejected };
  const outcomesFrom = (state) =>
    updated(state, game.head, { named: true, ...asked }).flatMap((one) => then(state, one));
  const outcomesOf = (one, state) => (one === game ? unlessHeld(walk, game, state, outcomesFrom(state)) : undefined);
  return switchFiles(walk, [...game.command, ...flags(asked), ...args], options, { folder: SERVER, outcomesOf });
}

async function stage(walk, values) {
  if (!walk.targets.game.states.every(isInstalled)) return;
  const [before, recovers] = [treeAt(walk.disk, SERVER), walk.unfinished.has(SERVER)];
  await updateGame(walk, values, ['--stage'], staged);
  if (!recovers) assert.deepEqual(treeAt(walk.disk, SERVER), before, '--stage has changed a live file.');
  walk.stagedAt = recovers ? undefined : walk.transcript.length;
}

function apply(walk, { noBackup, killAt }) {
  const { game } = walk.targets;
  if (!game.states.every(isInstalled)) return;
  const outcomesOf = (one, state) => (one === game ? unlessHeld(walk, game, state, applied(state)) : undefined);
  // Whatever has happened since the stage may have taken away content that was not staged.
  const mayLack = walk.stagedAt !== walk.transcript.length;
  return switchFiles(walk, ['apply', SERVER], { noBackup, killAt }, { folder: SERVER, outcomesOf, mayLack });
}

/** A failed check undoes the update, if it was a step in the history. */
function undone(from, outcome) {
  if (outcome.state.kept[0] !== from) return [outcome];
  return [{ ...outcome, isPassing: true }, ...rolledBack(outcome.state)];
}

async function withCommands(walk, { fails, ...values }) {
  if (!walk.targets.game.states.every(isInstalled)) return;
  const isFailing = fails && !walk.owesRestart && !walk.unfinished.has(SERVER);
  const args = flags({ beforeSwitch: 'echo stopped', afterSwitch: 'echo started', healthCheck: String(!isFailing) });
  const then = (from, outcome) =>
    (isFailing ? undone(from, outcome) : [outcome]).flatMap((one) => [
      one,
      { ...staged(from, outcome)[0], isPassing: true },
    ]);
  const { killed, code, stderr } = await updateGame(
    walk,
    { ...values, killAt: isFailing ? undefined : values.killAt },
    args,
    then,
  );
  if (!killed) assert.doesNotMatch(stderr, /^stopped$(?!.*^started$)/ms, 'The server was left stopped.');
  walk.owesRestart = killed || (walk.owesRestart && code !== 0);
}

export default [
  step(4, { changes, ...ASKED, ...SWITCHING }, stage),
  step(2, { changes, ...ASKED, inPlace: sometimes(3) }, (walk, values) =>
    stage(walk, values).then(() => apply(walk, {})),
  ),
  step(5, { noBackup: SWITCHING.noBackup, killAt }, apply),
  step(4, { changes, ...ASKED, ...SWITCHING, fails: sometimes(2) }, withCommands),
];
