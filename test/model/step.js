// What the files in steps/ are made of.
import fc from 'fast-check';
import { isBackup } from './disk.js';

/** A kind of step, `weight` times as likely as the rarest. `run(walk, values)` gets a value for each of `arbitraries`. */
export function step(weight, arbitraries, run) {
  const command = fc.record(arbitraries).map((values) => ({
    check: () => true,
    run: (walk) => run(walk, values),
    toString: () => JSON.stringify(values),
  }));
  return { weight, command };
}

/** A value in one of `times` cases. It shrinks to undefined. */
export const sometimes = (times, arbitrary = fc.constant(true)) =>
  fc.oneof(
    { withCrossShrink: true },
    { weight: times - 1, arbitrary: fc.constant(undefined) },
    { weight: 1, arbitrary },
  );

/** Chooses among things that are known only when the step runs. */
export const index = fc.nat(59);
export const pick = (list, chosen) => list[chosen % list.length];

/** `{ inPlace: true, keep: 'x', seed: undefined }` gives `--in-place --keep x`. */
export function flags(values) {
  return Object.entries(values).flatMap(([name, value]) => {
    const flag = `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    return value === undefined ? [] : value === true ? [flag] : [flag, value];
  });
}

/** An update of these builds makes about so many changes. Renames get more kills, as each begins a new phase. */
const killPoint = fc.oneof(
  fc.record({ n: fc.integer({ min: 1, max: 50 }) }),
  fc.record({ n: fc.integer({ min: 1, max: 12 }), only: fc.constant('rename') }),
);
export const killAt = sometimes(2, killPoint);

/** What every command that switches files takes. */
export const SWITCHING = { inPlace: sometimes(3), noBackup: sometimes(4), killAt };

export function switchFiles(walk, args, { inPlace, noBackup, killAt }, expected) {
  if (noBackup) walk.userData.waive(walk.disk, (path) => !isBackup(path));
  return walk.write([...args, ...flags({ inPlace, noBackup })], { ...expected, killAt });
}
