// Each interface-<version>.json is what that version offered. Anything may be added to the product; nothing in them may go.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { describe, test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { runScript } from '../support/command.js';
import { tempFolder } from '../support/folders.js';
import { inResident } from '../support/resident.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { keysOf, tour, tourOfSecond } from './tour.js';
import { setupWorld } from './world.js';

shareProcesses();

const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');
const releases = ['0.1.0', '0.2.0'].map((version) => JSON.parse(read(`interface-${version}.json`)));
const inAny = (part) => [...new Set(releases.flatMap(part))];

function assertHas(actual, expected, what) {
  const lost = expected.filter((name) => !actual.includes(name));
  assert.deepEqual(lost, [], `${what} lost ${lost.join(', ')}`);
}

/** Each flag that a help text names, in every form that is recorded: `--out`, `--out <>` and `-o, --out <>`. */
function flagsIn(help) {
  return [...help.matchAll(/(?:(-\w),\s+)?(--[a-z][\w-]*)(?:[ =]([<[]))?/g)].flatMap(([, short, long, bracket]) => {
    const flag = long + ({ '<': ' <>', '[': ' []' }[bracket] ?? '');
    return short ? [flag, `${short}, ${flag}`] : [flag];
  });
}

describe('the released interface', { concurrency: 2 }, () => {
  test('each command keeps its exit codes and JSON keys', async (t) => {
    const results = { ...(await tour(await setupWorld(t))), ...(await tourOfSecond(await setupWorld(t))) };
    for (const [step, { code, error, keys }] of inAny((release) => Object.entries(release.results))) {
      assertExit(results[step], code);
      assert.equal(results[step].json.error?.code, error, step);
      assertHas(keysOf(results[step].json), keys, step);
    }
  });

  for (const command of inAny(({ flags }) => Object.keys(flags))) {
    test(`${command} keeps its flags`, async () => {
      const help = await inResident([...command.split(' ').slice(1), '--help'], { cwd: tempFolder() });
      assertExit(help, 0);
      assert.ok(help.stdout.includes(command));
      assertHas(
        flagsIn(help.stdout),
        inAny(({ flags }) => flags[command] ?? []),
        command,
      );
    });
  }

  test('steamdl.json keeps its keys', () => {
    const schema = JSON.parse(read(import.meta.resolve('steamdl/steamdl.schema.json')));
    const { items } = schema.properties.targets;
    const target =
      items.$ref
        ?.split('/')
        .slice(1)
        .reduce((part, key) => part[key], schema) ?? items;
    assertHas(
      Object.keys(schema.properties),
      inAny(({ config }) => config.top),
      'steamdl.json',
    );
    assertHas(
      Object.keys(target.properties),
      inAny(({ config }) => config.target),
      'A target',
    );
  });

  test('the library keeps its exports and its methods', async () => {
    const result = await runScript(fileURLToPath(new URL('library.js', import.meta.url)), []);
    assertExit(result, 0);
    assertHas(
      result.json.exports,
      inAny(({ library }) => library.exports),
      'The package',
    );
    assertHas(
      result.json.methods,
      inAny(({ library }) => library.methods),
      'The client',
    );
  });

  test('the library keeps its types', () => {
    const declared = read(`../../${JSON.parse(read('../../package.json')).exports['.'].types}`);
    const statements = declared.matchAll(/^export (?:(?:type )?\{([^}]*)\}|(?:declare )?\w+ (\w+))/gm);
    const names = [...statements].flatMap(([, list, name]) => name ?? list.match(/\w+(?=\s*(,|$))/g) ?? []);
    assertHas(
      names,
      inAny(({ library }) => library.types),
      'index.d.ts',
    );
  });
});
