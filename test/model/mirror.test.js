// Seeded random walks over one mirror. WALKS says how many, and SEED which.
import { test } from 'node:test';
import fc from 'fast-check';
import { assertExit, shareProcesses } from '../support/setup.js';
import { COMMANDS, followAll } from './mirror-commands.js';
import { World } from './mirror-world.js';

const { WALKS = 4, SEED = 1 } = process.env;

shareProcesses();

async function walk(commands) {
  const world = await World.start();
  try {
    await fc.asyncModelRun(() => ({ model: world, real: world }), commands);
    await world.installAllOwed();
    world.step++;
    if (world.followed.size > 0) await followAll(world, {});
    if (world.exists) assertExit(await world.run(['mirror', 'verify', world.root]), 0);
  } finally {
    await world.close();
  }
}

test('no mix of commands and kills loses what a mirror must keep, or stops it following Steam', () =>
  fc.assert(fc.asyncProperty(fc.commands(COMMANDS, { maxCommands: 30, size: 'max' }), walk), {
    numRuns: Number(WALKS),
    seed: Number(SEED),
    includeErrorInReport: true,
    // Shrinking takes minutes, so it is left to the runs that ask for many walks.
    endOnFailure: process.env.WALKS === undefined,
  }));
