import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { test } from 'node:test';
import { Tally } from '#dist/cli/progress/tally.js';
import { table } from '#dist/cli/text/table.js';
import { asTyped, retyped } from '#dist/cli/text/typed-path.js';
import { widthOf } from '#dist/cli/text/width.js';
import { wrap } from '#dist/cli/text/wrap.js';
import { childEnvironment } from '../support/command.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const FILES = { 'a.txt': 'one' };
const AS_TERMINAL = `--import "data:text/javascript,Object.assign(process.stdout,{isTTY:true,columns:80})"`;

test('wide characters count twice, in a wrapped line and in a table', () => {
  assert.equal(widthOf('e\u0301 日本'), 6);
  for (const line of ['サーバー '.repeat(12), '日本語'.repeat(30), `a/${'long_name_'.repeat(12)}.pak`]) {
    const lines = wrap(line, 80);
    assert.ok(
      lines.every((one) => widthOf(one) <= 80),
      line,
    );
    assert.equal(lines.join('').replaceAll(' ', ''), line.replaceAll(' ', ''));
  }
  assert.deepEqual(
    table(
      ['A', 'B'],
      [
        ['日本', 1],
        ['abc', 2],
      ],
    ),
    ['A     B', '日本  1', 'abc   2'],
  );
});

test('a line does not break between a number and its unit, or a build and its id', () => {
  const lead = 'x'.repeat(33);
  for (const tail of ['5.2 MiB,', 'build 1000', '(app 740)'])
    assert.deepEqual(wrap(`${lead} ${tail}`, 40), [lead, `  ${tail}`]);
});

test('a path is repeated as it was typed, and its neighbours are left alone', () => {
  const srv = resolve('srv (1)');
  assert.equal(retyped(`In ${srv}. Not ${srv}2 or /x${srv}`, ['./srv (1)/']), `In ./srv (1). Not ${srv}2 or /x${srv}`);
  assert.equal(asTyped(resolve('../all/740'), '../all/{app}'), '../all/740');
  assert.equal(asTyped(resolve('.')), 'this folder');
});

test('once all has arrived, progress no longer says that it is downloading', () => {
  const tally = new Tally();
  tally.add({ type: 'phase', phase: 'downloading', target: '10' }, 0);
  tally.add({ type: 'progress', target: '10', verified: 9, arriving: 0, total: 9, downloaded: 9 }, 1);
  assert.equal(tally.label, 'Finishing');
});

test('a dry run says what kind of change it is, and a warning has the path as typed', async (t) => {
  const { app, run, cwd } = await setup(t, { files: FILES });
  await run(['install', 10, '-o', 'srv']);
  writeFileSync(join(cwd, 'srv/a.txt'), 'mine');
  app.publish({ depots: { 11: { 'a.txt': 'two' } } });
  assert.match(
    (await run(['update', '-o', 'srv', '--dry-run'])).stdout,
    /^Would update to .* 1001 in srv, from build 1000/,
  );
  assertExit(await run(['update', '-o', 'srv']), 0, /Saved your version of a\.txt in srv.\.steamdl/);
  assert.match((await run(['rollback', 'srv', '--dry-run'])).stdout, /^Would go back to .* 1000 in srv/);
});

test('a mirror lists its builds by branch in a narrow terminal, and says once what it leaves out', async (t) => {
  const { steam, run } = await setup(t);
  const depots = [
    { id: 11, files: FILES },
    { id: 12, config: { oslist: 'android' }, files: { apk: 'x' } },
  ];
  const app = steam.addApp({ id: 10, name: 'Game', depots });
  assert.match((await run(['mirror', 10, '-o', 'm'])).stdout, /left out: 12/);
  app.publish({ depots: { 11: { ...FILES, 'b.txt': 'two' } } });
  assert.match((await run(['mirror', '-o', 'm'])).stdout, /^Mirrored .*\n.*\n$/);
  const { stdout } = await run(['mirror', 'list', 'm'], {
    env: { NODE_OPTIONS: `${childEnvironment().NODE_OPTIONS} ${AS_TERMINAL}` },
  });
  assert.match(stdout, /^Game \(app 10\), public\nBUILD .*\n 1000 .*\n 1001 .*\n$/);
  assertExit(await run(['update', '-o', 'm']), 2, /m is a mirror.*steamdl mirror -o m/s);
  assertExit(await run(['install', 10, '-o', 'm', '--dry-run']), 0, /warning: m is a mirror.*--from m/);
});

test('many items with nothing new are counted, not listed', async (t) => {
  const { steam, run } = await setup(t);
  steam.addApp({ id: 10, workshopDepot: 15, depots: [{ id: 11, files: FILES }] });
  const ids = [1, 2, 3, 4, 5, 6, 7];
  for (const id of ids) steam.addWorkshopItem({ id, app: 10, files: FILES });
  await run(['workshop', ...ids, '-o', 'mods']);
  assert.equal((await run(['workshop', '-o', 'mods'])).stdout, '7 items are up to date\n');
  steam.addWorkshopItem({ id: 2, app: 10, files: { 'a.txt': 'two' } });
  assert.match(
    (await run(['check', '-o', 'mods'])).stdout,
    /^.* has an update in mods\/2\n6 other items are up to date\n$/,
  );
  assertExit(await run(['update', '-o', 'mods']), 2, /mods holds Workshop items.*steamdl workshop -o mods/s);
});

test('a usage mistake is named, and writes nothing', async (t) => {
  const { run, cwd } = await setup(t, { files: FILES });
  mkdirSync(join(cwd, 'srv'));
  const mistakes = [
    ['install 10 -o --dry-run', 2, /-o needs a value, and --dry-run is a flag/],
    ['update -o nope', 2, /and nope does not exist/],
    ['status nope', 2, /error: nope does not exist/],
    ['update srv', 4, /give -o srv/],
    ['install https://steamcommunity.com/sharedfiles/filedetails/?id=5', 2, /steamdl workshop 5/],
    ['uninstall 10', 2, /'uninstall'\n.*delete the folder/],
  ];
  for (const [line, code, advice] of mistakes) assertExit(await run(line.split(' ')), code, advice);
  assert.deepEqual(readdirSync(cwd), ['srv']);
});
