// The commands that only read.
import fc from 'fast-check';
import { step } from '../step.js';
import { MODS, SERVER } from '../targets.js';

const args = fc.constantFrom(
  ['status', SERVER],
  ['history', SERVER],
  ['apply', SERVER, '--dry-run'],
  ['verify', SERVER],
  ['check', '-o', SERVER],
  ['update', '-o', SERVER, '--dry-run'],
  ['rollback', SERVER, '--dry-run'],
  ['clean', SERVER, '--backups', '--rollback', '--dry-run'],
  ['workshop', '-o', MODS, '--dry-run'],
);

export default [step(2, { args }, (walk, { args }) => walk.read(args))];
