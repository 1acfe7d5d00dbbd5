// Takes seeded random walks, each made of the steps that the files in steps/ export.

import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { WITH_FAULTS } from '../faults/preload.js';
import { startSteam } from '../local-steam/index.js';
import { tempFolder } from '../support/folders.js';
import { Resident } from '../support/resident.js';
import { setHeld } from './steps/hold.js';
import { firstInstall, plainUpdate } from './steps/update.js';
import { declareTargets } from './targets.js';
import { Walk } from './walk.js';

const MOST_STEPS = 40;

const files = readdirSync(new URL('steps', import.meta.url)).sort();
const kinds = (await Promise.all(files.map((name) => import(`./steps/${name}`)))).flatMap((file) => file.default);
const steps = fc.commands(
  kinds.flatMap(({ weight, command }) => Array(weight).fill(command)),
  { maxCommands: MOST_STEPS, size: 'max' },
);

export async function startWalker() {
  const steam = await startSteam({ cdnHosts: 1, cms: 1, decoys: false });
  const [resident, home, freshTargets] = [new Resident(), tempFolder(), declareTargets(steam)];
  const run = (args, options) => resident.run(args, { steam, home, env: WITH_FAULTS, ...options });

  async function take(first, rest) {
    const walk = new Walk(freshTargets(), run);
    try {
      await fc.asyncModelRun(() => ({ model: walk }), [first, ...rest]);
      await setHeld(walk, false);
      for (const name of ['game', 'item']) await plainUpdate(walk, { name });
    } catch (cause) {
      throw new Error([...walk.transcript.map((line) => `  ${line}`), cause.message].join('\n'), { cause });
    } finally {
      walk.close();
      steam.log.clear();
    }
  }

  return {
    /** Gives nothing if the walk keeps every promise, and else its steps, shrunk for up to `shrinkSeconds`. */
    async failureOf(seed, shrinkSeconds) {
      const shrinking = shrinkSeconds > 0 ? { skipAllAfterTimeLimit: shrinkSeconds * 1000 } : { endOnFailure: true };
      const property = fc.asyncProperty(firstInstall.command, steps, take);
      const { failed, errorInstance } = await fc.check(property, { seed, numRuns: 1, unbiased: true, ...shrinking });
      if (failed) return `Walk ${seed}:\n${errorInstance?.message}\nReplay: npm run test:walks -- ${seed}`;
    },
    close() {
      resident.close();
      return steam.close();
    },
  };
}
