import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { addMods, LINUX, NEW } from './world.js';

/** Every key at any depth, as `targets[].error.code`. */
export function keysOf(value, path = '') {
  if (Array.isArray(value)) return [...new Set(value.flatMap((item) => keysOf(item, `${path}[]`)))];
  if (value === null || typeof value !== 'object') return [];
  return Object.entries(value).flatMap(([key, inner]) => {
    const name = path ? `${path}.${key}` : key;
    return [name, ...keysOf(inner, name)];
  });
}

function recording(run) {
  const results = {};
  const step = async (name, args, options) => {
    results[name] = await run([...args, '--json'], options);
  };
  return { results, step };
}

/** Runs each command to a result, and to each kind of failure. Gives `{ step: { code, json, ... } }`. */
export async function tour({ steam, app, cwd, run }) {
  const { results, step } = recording(run);
  const password = { env: { STEAMDL_USERNAME: 'alice', STEAMDL_PASSWORD: 'x' } };
  const download = (out, ...more) => ['download', 10, '-o', out, ...LINUX, '--no-fsync', ...more];

  await step('download', download('out'));
  await Promise.all([
    step('dry run', download('out', '--branch', 'beta', '--dry-run')),
    step('info', ['info', 10, ...LINUX]),
    step('manifest', ['manifest', 10, 11]),
    step('diff', ['diff', 10, 11, 'public', 'beta']),
    step('lock', ['lock', 10, ...LINUX]),
    step('mirror', ['mirror', 10, '-o', 'mirror', ...LINUX]),
    step('workshop', ['workshop', 77, '-o', 'items']),
    step('bad usage', ['download', '--no-such-flag']),
    step('not signed in', ['login', '--status']),
    step('no such branch', download('none', '--branch', 'none')),
    step('no network', ['info', 10, '--retries', 0], { steam: undefined }),
  ]);
  await step('verify', ['verify', 'out']);

  app.publish({ depots: { 11: NEW } });
  writeFileSync(join(cwd, 'out/game.txt'), 'damaged');
  await Promise.all([
    step('check', ['check', 10, '-o', 'out']),
    step('verify with damage', ['verify', 'out']),
    step('mirror list', ['mirror', 'list', 'mirror']),
    step('mirror verify', ['mirror', 'verify', 'mirror']),
    step('a file in the way', download('out/same.txt/inside')),
    step('missing item', ['workshop', 78, '-o', 'items']),
  ]);
  await step('login', ['login'], password);
  await Promise.all([
    step('mirror prune', ['mirror', 'prune', 'mirror', '--keep-last', 1]),
    step('login status', ['login', '--status']),
    step('apps', ['apps']),
    step('cloud list', ['cloud', 10]),
    step('cloud', ['cloud', 10, '-o', 'saves']),
  ]);
  await step('logout', ['logout']);
  steam.faults.cm = ({ name }) => name === 'ClientLogon' && { eresult: 84 };
  await step('rate limit', ['info', 10]);
  return results;
}

/** The same for what 0.2.0 added. */
export async function tourOfSecond({ steam, app, cwd, run }) {
  const { results, step } = recording(run);
  addMods(steam);
  await Promise.all([
    step('first install', ['download', 10, '-o', 'out', ...LINUX, '--no-fsync']),
    step('collection', ['workshop', 80, 79, '-o', 'mods', '--no-fsync']),
    step('shard', ['mirror', 10, '-o', 'mirror', ...LINUX, '--shard', '1/1']),
    step('manifests', ['manifest', 10, ...LINUX]),
    step('doctor', ['doctor', 10, ...LINUX]),
    step('depotdownloader', ['depotdownloader', '-app', 10, '-os', 'linux', '-dir', 'theirs']),
  ]);
  await step('no way back', ['rollback', 'out']);
  app.publish({ depots: { 11: NEW } });
  await step('update', ['update', '-o', 'out']);
  await Promise.all([
    step('status', ['status', 'out']),
    step('status of mods', ['status', 'mods']),
    step('status of a mirror', ['status', 'mirror']),
    step('check of mods', ['check', '-o', 'mods']),
    step('check of a mirror', ['check', '-o', 'mirror']),
  ]);
  await step('rollback', ['rollback', 'out']);
  writeFileSync(join(cwd, 'out/game.txt'), 'damaged');
  await step('repair', ['verify', 'out', '--repair']);
  await Promise.all([
    step('clean', ['clean', 'out', '--backups', '--rollback']),
    step('prune of mods', ['workshop', 79, '-o', 'mods', '--prune']),
  ]);
  return results;
}
