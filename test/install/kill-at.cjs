// A preload that kills the process at its Nth change to the disk. KILL_AT is `{ out, phase, count }`, where the phase
// is `write` (of a chunk, which is left torn), `switch` (while a journal exists) or `any`.
const fs = require('node:fs');
const { syncBuiltinESMExports } = require('node:module');
const os = require('node:os');
const { isMainThread } = require('node:worker_threads');

const { out, phase, count } = JSON.parse(process.env.KILL_AT);
const CHANGES = ['rename', 'unlink', 'rmdir', 'rm', 'mkdir', 'chmod', 'symlink', 'writeFile', 'copyFile', 'open'];
let calls = 0;

const die = () => process.kill(process.pid, 'SIGKILL');
const inSwitch = () => fs.existsSync(`${out}/.steamdl/journal.json`);

function watch(api, name) {
  const original = api[name];
  api[name] = function counted(...args) {
    const counts =
      args.some((arg) => typeof arg === 'string' && arg.startsWith(out)) && (phase === 'any' || inSwitch());
    if (counts && ++calls === count) die();
    return original.apply(this, args);
  };
}

if (isMainThread && phase !== 'write') {
  for (const name of CHANGES) {
    watch(fs, name);
    watch(fs, `${name}Sync`);
    watch(fs.promises, name);
  }
} else if (!isMainThread && phase === 'write') {
  const { writeSync } = fs;
  fs.writeSync = (file, bytes, offset, length, position) => {
    if (file <= 2 || ++calls < count) return writeSync(file, bytes, offset, length, position);
    writeSync(file, bytes, offset, length >> 1, position);
    die();
  };
}
// Each thread costs time and counts for itself, so with several the Nth write would be another one in each run.
os.availableParallelism = () => 1;
syncBuiltinESMExports();
