import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const only = (...paths) => Object.fromEntries(paths.map((path) => [path, `content of ${path}`]));
const files = only('a/b.txt', 'a/c.dll', 'a/deep/d.dll', 'maps/e.bsp', 'readme.txt');

describe('globs', { concurrency: 2 }, () => {
  const selections = {
    '--include a/**': ['a/b.txt', 'a/c.dll', 'a/deep/d.dll'],
    '--include **/*.dll --include maps/*': ['a/c.dll', 'a/deep/d.dll', 'maps/e.bsp'],
    '--exclude a/**': ['maps/e.bsp', 'readme.txt'],
    '--include a/** --exclude **/*.dll': ['a/b.txt'],
  };
  for (const [flags, paths] of Object.entries(selections)) {
    test(`${flags} fetches only what it selects`, async (t) => {
      const { steam, download, assertInstalled } = await setup(t, { files });
      assertInstalled(await download(flags.split(' ')), only(...paths));
      assert.equal(steam.requested('chunk').length, paths.length);
    });
  }

  test('a selection with no files is exit 4', async (t) => {
    const { download } = await setup(t, { files });
    assertExit(await download(['--include', '**/*.nothing']), 4);
  });
});

describe('file lists', { concurrency: 2 }, () => {
  async function withList(t, content) {
    const context = await setup(t, { files });
    writeFileSync(join(context.cwd, 'list.txt'), content);
    return { ...context, result: await context.download(['--filelist', 'list.txt']) };
  }

  const plain = 'a/b.txt\nregex:\\.bsp$\n';
  const spellings = {
    'forward slashes and a regex': plain,
    backslashes: 'a\\b.txt\nmaps\\e.bsp',
    'a BOM, CRLF and blank lines': '\ufeffa/b.txt\r\n\r\n  \r\nregex:\\.bsp$\r\n',
    'UTF-16': Buffer.from(`\ufeff${plain}`, 'utf16le'),
    'big-endian UTF-16': Buffer.from(`\ufeff${plain}`, 'utf16le').swap16(),
    'other letter case': 'A/B.TXT\nregex:^MAPS/\n',
  };
  for (const [spelling, content] of Object.entries(spellings)) {
    test(spelling, async (t) => {
      const { result, assertInstalled } = await withList(t, content);
      assertInstalled(result, only('a/b.txt', 'maps/e.bsp'));
    });
  }

  test('a line that matches nothing is reported', async (t) => {
    const { result, assertInstalled } = await withList(t, 'a/b.txt\nmissing.txt\n');
    assertInstalled(result, only('a/b.txt'));
    assert.match(result.stderr, /missing\.txt/);
  });

  test('no match at all is exit 4', async (t) => {
    assertExit((await withList(t, 'missing.txt\n')).result, 4);
  });

  test('a broken regex or a missing list is a usage error', async (t) => {
    const { result, download } = await withList(t, 'regex:(\n');
    assertExit(result, 2);
    assertExit(await download(['--filelist', 'absent.txt']), 2, /absent\.txt/);
  });
});
