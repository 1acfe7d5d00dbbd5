// The examples of docs/tracking.md, with real git, and with /srv in a temporary folder.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { PROJECT } from '../../src/packaging/tools.js';
import { spawnProgram } from '../support/command.js';
import { tempFolder } from '../support/folders.js';
import { assertExit, setup } from '../support/setup.js';
import { packVpk } from '../support/vpk.js';
import { act } from './runner.js';

const PAGE = readFileSync(join(PROJECT, 'docs/tracking.md'), 'utf8');
const exampleWith = (word) =>
  [...PAGE.matchAll(/^```\w+\n(.*?)^```/gms)].map(([, code]) => code).find((code) => code.includes(word));
const missing = ['sh', 'git', 'jq', 'flock'].find((program) => spawnSync(program, ['--version']).error);
const needsTools = { skip: missing !== undefined && `this needs ${missing}` };
const ITEMS = 'tracked/game/csgo/pak01_dir/scripts/items';

const gameWith = (version, entries) => ({
  'game/csgo/steam.inf': `PatchVersion=${version}\r\n`,
  ...packVpk('game/csgo/pak01', { 'sounds/shot.wav': `bang ${version}`, ...entries }),
});
const FIRST = gameWith(1, { 'scripts/items/guns.txt': 'one\r\n', 'scripts/items/old.txt': 'old' });
const SECOND = gameWith(2, { 'scripts/items/guns.txt': 'two\r\n', 'scripts/items/new.txt': 'new' });
const CHANGES = `M\t${ITEMS}/guns.txt\nA\t${ITEMS}/new.txt\nD\t${ITEMS}/old.txt\nM\ttracked/game/csgo/steam.inf\n`;

/** A user who has made the first commit. */
async function tracker(t) {
  const { steam, home, cwd: srv } = await setup(t);
  const app = steam.addApp({ id: 730, depots: [{ id: 731, files: FIRST }] });
  const bin = tempFolder();
  const steamdl = `#!/bin/sh\nexec "${process.execPath}" "${join(PROJECT, 'bin/steamdl.js')}" "$@"\n`;
  writeFileSync(join(bin, 'steamdl'), steamdl, { mode: 0o755 });
  const GIT_CONFIG_GLOBAL = join(bin, 'gitconfig');
  writeFileSync(GIT_CONFIG_GLOBAL, '[user]\nname = a\nemail = a@example.com\n[core]\nautocrlf = input\n');
  const env = { PATH: `${bin}:${process.env.PATH}`, GIT_CONFIG_GLOBAL, GIT_CONFIG_NOSYSTEM: '1' };
  const local = (script) => script.replaceAll('/srv/', `${srv}/`);
  async function shell(script, code = 0) {
    const result = await spawnProgram('sh', ['-ec', local(script)], { steam, home, cwd: srv, env }).done;
    assertExit(result, code);
    return result.stdout;
  }
  await shell(exampleWith('git init'));
  const lastCommit = (repository) => shell(`git -C ${repository} show --name-status --format=%s`);
  return { steam, home, srv, local, shell, lastCommit, publish: (files) => app.publish({ depots: { 731: files } }) };
}

test('the cron job commits each build that changes the files, and no other', needsTools, async (t) => {
  const { srv, local, shell, lastCommit, publish } = await tracker(t);
  assert.match(await shell(exampleWith('steamdl ls')), /pak01_dir\.vpk\n.*items\/guns\.txt.*PatchVersion=1\r\n$/s);
  writeFileSync(join(srv, 'track.sh'), local(exampleWith('#!/bin/sh')));
  const job = /^\S+ \* \* \* \* (.*)/m.exec(exampleWith('flock'))[1];
  publish({ ...FIRST, other: 'not tracked' });
  await shell(job);
  assert.match(await lastCommit('tracker'), /^Start tracking\n/);

  const second = publish(SECOND);
  await shell(job);
  assert.equal(await lastCommit('tracker'), `Build ${second}\n\n${CHANGES}`);
  assert.equal(await shell(`git -C tracker show HEAD:${ITEMS}/guns.txt`), 'two\r\n');

  publish(gameWith(3, { 'moved/guns.txt': 'three' }));
  await shell(job, 4);
  assert.equal(await lastCommit('tracker'), `Build ${second}\n\n${CHANGES}`);
  assert.equal(await shell('git -C tracker status --porcelain'), '');
});

test('the workflow pushes a commit from a fresh clone, once the files change', needsTools, async (t) => {
  const { steam, home, srv, shell, lastCommit, publish } = await tracker(t);
  const workflow = exampleWith('runs-on');
  const pairs = workflow.split('with:\n')[1].matchAll(/ {10}(\w+): (?:\|\n((?: {12}.*\n)+)|(.*)\n)/gy);
  const inputs = Object.fromEntries(Array.from(pairs, ([, name, lines, value]) => [name, lines ?? value]));
  const step = () => act({ steam, home, cwd: join(srv, 'runner') }, { ...inputs, token: '' });
  await shell('git clone --bare tracker origin.git; git clone origin.git runner');
  const unchanged = await step();
  assertExit(unchanged, 0);
  assert.equal(unchanged.outputs.changed, 'false');

  const second = publish(SECOND);
  const { outputs } = await step();
  assert.equal(outputs.changed, 'true');
  await shell(`cd runner; BUILD=${outputs.build}\n${workflow.split('run: |\n')[1]}`);
  assert.equal(await lastCommit('origin.git'), `Build ${second}\n\n${CHANGES}`);
});
