import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { readTree } from '../support/folders.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const depot = (id, name, fields) => ({ id, files: { [name]: name }, ...fields });
const speech = (id, language, fields) => depot(id, language, { config: { language }, ...fields });
const only = (...names) => Object.fromEntries(names.map((name) => [name, name]));

describe('languages', { concurrency: 2 }, () => {
  const depots = [depot(11, 'base'), speech(12, 'english'), speech(13, 'german')];

  test('English stands in for a missing language, until the app gains it', async (t) => {
    const { steam, download, assertInstalled } = await setup(t);
    steam.addApp({ id: 10, depots });
    const result = await download(['--language', 'polish']);
    assertInstalled(result, only('base', 'english'));
    assert.match(result.stderr, /polish.*English is used instead/);
    assert.doesNotMatch(result.stderr, /warning/);

    steam.addApp({ id: 10, build: 1001, depots: [...depots, speech(14, 'polish')] });
    assertInstalled(await download(['--language', 'polish']), only('base', 'polish'));
  });

  test('nothing stands in for a language that the base depots hold', async (t) => {
    const { steam, download, assertInstalled } = await setup(t);
    steam.addApp({ id: 10, baseLanguages: 'French,Polish', depots });
    const result = await download(['--language', 'polish']);
    assertInstalled(result, only('base'));
    assert.doesNotMatch(result.stderr, /polish/);
  });

  test('each DLC is judged on its own', async (t) => {
    const { steam, download, assertInstalled } = await setup(t);
    const english = (id, name) => [depot(id, name, { config: { language: 'english' } })];
    steam.addApp({ id: 30, type: 'DLC', depots: english(31, 'untranslated') });
    steam.addApp({ id: 40, type: 'DLC', baseLanguages: 'german', depots: english(41, 'made in german') });
    steam.addApp({ id: 10, extended: { listofdlc: '30,40' }, depots });
    const result = await download(['--language', 'german']);
    assertInstalled(result, only('base', 'german', 'untranslated'));
    assert.match(result.stderr, /german in DLC 30\./);
  });

  test('a pin keeps its meaning, with base languages or without', async (t) => {
    const { steam, cwd, run, download, assertInstalled } = await setup(t);
    steam.addApp({ id: 10, depots });
    assertExit(await run(['lock', 10]), 0);
    assertInstalled(await download(['--locked', '--language', 'polish']), only('base', 'english'));

    const path = join(cwd, 'steamdl.lock');
    const older = JSON.parse(readFileSync(path, 'utf8'), (key, value) => (key === 'baseLanguages' ? undefined : value));
    writeFileSync(path, JSON.stringify(older));
    const result = await download(['--locked', '--language', 'polish']);
    assertInstalled(result, only('base'));
    assert.match(result.stderr, /warning: .*polish/);
  });

  test('a licence for another language than the wanted one is a warning that names it', async (t) => {
    const { steam, download, assertInstalled } = await setup(t);
    const unowned = [speech(12, 'english', { owned: false }), speech(13, 'german', { owned: false })];
    steam.addApp({ id: 10, depots: [depot(11, 'base'), ...unowned, speech(14, 'turkish')] });
    for (const flags of [[], ['--language', 'polish']]) {
      const result = await download(flags);
      assertInstalled(result, only('base'));
      assert.match(result.stderr, /warning: .*give --language turkish\./);
    }
  });
});

describe('lenders', { concurrency: 2 }, () => {
  const depots = [depot(11, 'base'), { id: 21, from: 20 }];

  test('a depot from an app that does not exist is skipped with a warning, unless it is named', async (t) => {
    const { steam, run, download, assertInstalled } = await setup(t);
    steam.addApp({ id: 10, depots });
    const warning = /warning: Depot 21 .*skipped.*no app 20/;

    const result = await download();
    assertInstalled(result, only('base'));
    assert.match(result.stderr, warning);
    assertExit(await run(['mirror', 10, '-o', 'mirror']), 0, warning);
    assertExit(await download(['--from', 'mirror']), 0, warning);
    assertExit(await download(['--depot', 21]), 4, /no app 20/);
  });

  test('a lender that Steam hides, or says nothing of, leaves the install incomplete', async (t) => {
    const { steam, out, download } = await setup(t);
    steam.addApp({ id: 10, depots });
    steam.faults.cm = ({ name, body }) =>
      name === 'ClientPICSProductInfoRequest' && body.apps?.[0]?.appid === 20 && { reply: { unknown_appids: [] } };
    assertExit(await download(), 4, /--skip-depot 21/);

    steam.faults.cm = () => undefined;
    steam.addApp({ id: 20, access: 'licence', needsToken: true, depots: [depot(21, 'lent')] });
    assertExit(await download(), 4, /--skip-depot 21/);
    assert.deepEqual(readTree(out), only('base'));
  });

  test('the borrowed SDK alone is exit 4, unless it is named', async (t) => {
    const { steam, out, download, assertInstalled } = await setup(t);
    steam.addApp({ id: 1007, depots: [depot(1006, 'sdk')] });
    steam.addApp({ id: 10, depots: [{ id: 1006, from: 1007 }, depot(11, 'apk', { config: { oslist: 'android' } })] });

    assertExit(await download(), 4, /Steamworks SDK/, /--os android/);
    assert.deepEqual(readTree(out), {});
    assertInstalled(await download(['--depot', 1006]), only('sdk'));
  });
});
