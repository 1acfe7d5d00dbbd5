import assert from 'node:assert/strict';
import { isInstalled, unchanged } from '../states.js';
import { step } from '../step.js';
import { SERVER } from '../targets.js';

/** A held folder takes no update. */
export function unlessHeld(walk, target, state, outcomes) {
  if (!walk.isHeld || target.root !== SERVER || !isInstalled(state)) return outcomes;
  return unchanged(state);
}

export async function setHeld(walk, isHeld) {
  if (walk.isHeld === isHeld || !walk.targets.game.states.every(isInstalled)) return;
  const { code } = await walk.write([isHeld ? 'hold' : 'unhold', SERVER], { folder: SERVER, outcomesOf() {} });
  assert.equal(code, 0);
  walk.isHeld = isHeld;
}

export default [step(1, {}, (walk) => setHeld(walk, true)), step(4, {}, (walk) => setHeld(walk, false))];
