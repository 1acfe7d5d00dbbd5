import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { manyFiles, noise } from '../support/content.js';
import { readTree } from '../support/folders.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

const files = { 'a.bin': noise(3000), 'b/c.txt': 'hello' };
const STACK_FRAME = /^\s+at .*:\d+:\d+/m;

const controlCharactersIn = (text) => text.match(/[^\P{Cc}\n\t]/gu) ?? [];

describe('--json', () => {
  test('a download describes its target', async (t) => {
    const { steam, out, download, assertInstalled } = await setup(t, { files });

    const result = await download(['--json']);

    assertInstalled(result);
    const [target, ...others] = result.json.targets;
    const { id, downloadSize } = steam.depot(11).manifest();
    const promised = {
      app: 10,
      branch: 'public',
      build: 1000,
      out: out.replaceAll('\\', '/'),
      changed: true,
      depots: [{ id: 11, manifest: id }],
      skipped: [],
      files: { ...target.files, added: 2, updated: 0, removed: 0 },
      modified: [],
      bytes: { ...target.bytes, reused: 0, total: 3005 },
    };
    assert.deepEqual(target, { ...target, ...promised });
    assert.ok([3005, downloadSize].includes(target.bytes.downloaded));
    assert.deepEqual(others, []);
  });

  for (const [kind, args, code] of [
    ['an unknown app', ['download', 404], 4],
    ['an unknown flag', ['download', 10, '--frobnicate'], 2],
  ]) {
    test(`${kind} still prints exactly one document`, async (t) => {
      const { run } = await setup(t);
      const result = await run([...args, '--json']);
      assertExit(result, code);
      assert.match(result.json.error.message, /404|frobnicate/);
      assert.ok('code' in result.json.error && 'hint' in result.json.error);
    });
  }
});

describe('in a pipe', () => {
  test('there are no escape codes, even when names from Steam hold them', async (t) => {
    const { steam, run, download } = await setup(t);
    const hostile = '\x1b[2J\x07\x9b';
    const depots = [{ id: 11, name: `Depot${hostile}`, files }];
    const app = steam.addApp({ id: 10, name: `App${hostile}`, depots });
    app.publish({ branch: `beta${hostile}` });
    const { id } = steam.depot(11).addManifest({ [`file${hostile}`]: 'x' });

    const results = await Promise.all([
      download(),
      run(['info', 10]),
      run(['manifest', 10, 11, '--manifest', id]),
      run(['download', 10, '-o', 'other', '--branch', 'missing']),
    ]);

    assertExit(results[0], 0);
    for (const { stdout, stderr } of results) assert.deepEqual(controlCharactersIn(stdout + stderr), []);
  });

  test('--quiet leaves stderr empty', async (t) => {
    const { download, assertInstalled } = await setup(t, { files });
    const result = await download(['--quiet']);
    assertInstalled(result);
    assert.equal(result.stderr, '');
  });

  test('--progress json writes one event a line', async (t) => {
    const { download, assertInstalled } = await setup(t, { files });
    const result = await download(['--progress', 'json']);
    assertInstalled(result);
    for (const line of result.stderr.trimEnd().split('\n')) assert.equal(typeof JSON.parse(line), 'object');
  });

  test('--verbose shows requests, without keys, tokens or request codes', async (t) => {
    const { steam, download, assertInstalled } = await setup(t, { files, cdnHosts: [{ needsToken: true }] });

    const result = await download(['--verbose']);

    assertInstalled(result);
    assert.match(result.stderr, /depot\/11\/chunk/);
    const secrets = [steam.depot(11).key.toString('hex'), steam.requested('manifest')[0].code, 'hmac='];
    for (const secret of secrets) assert.ok(!result.stderr.includes(secret), secret);
  });

  test('an error goes to stderr, with no stack trace', async (t) => {
    const { run } = await setup(t);
    const result = await run(['info', 404]);
    assertExit(result, 4, /404/);
    assert.equal(result.stdout, '');
    assert.doesNotMatch(result.stderr, STACK_FRAME);
  });
});

describe('usage', { concurrency: 2 }, () => {
  for (const command of ['info', 'manifest', 'download']) {
    test(`${command} --help has examples`, async (t) => {
      const { run } = await setup(t);
      const result = await run([command, '--help']);
      assertExit(result, 0);
      assert.match(result.stdout, new RegExp(`steamdl ${command} \\d+`));
    });
  }

  const mistakes = [
    'frobnicate',
    'manifest',
    'download 10 --depot eleven',
    'download 10 --depot 11:18446744073709551616',
    'download 10 --concurrency 0',
    'download 10 --timeout soon',
    'download 10 --transport udp',
    'download 10 --exec sometimes',
  ];
  for (const mistake of mistakes) {
    test(`"${mistake}" is exit 2, before any logon`, async (t) => {
      const { steam, run } = await setup(t, { files });
      assertExit(await run(mistake.split(' ')), 2);
      assert.deepEqual(steam.log.messages, []);
    });
  }
});

describe('Ctrl-C', { skip: process.platform === 'win32' && 'Windows cannot send SIGINT to a child' }, () => {
  test('during a download is exit 130, leaves no half-written file, and the next run finishes', async (t) => {
    const content = { 'big.bin': { content: noise(8000), chunkSize: 1000 }, ...manyFiles(5) };
    const { steam, out, spawn, download, assertInstalled } = await setup(t, { files: content });
    const stuck = steam.depot(11).chunkIds('big.bin').at(-1);
    const { child, done } = spawn(['download', 10, '-o', out]);
    steam.faults.cdn = ({ id }) => {
      if (id !== stuck) return undefined;
      if (!child.killed) child.kill('SIGINT');
      return { stall: 'body' };
    };

    const result = await done;

    assertExit(result, 130);
    assert.doesNotMatch(result.stderr, STACK_FRAME);
    assert.equal(readTree(out)['big.bin'], undefined);
    steam.faults.cdn = undefined;
    assertInstalled(await download());
  });

  test('while logging on is exit 130', async (t) => {
    const { steam, spawn } = await setup(t, { files });
    const { child, done } = spawn(['info', 10]);
    steam.faults.cm = ({ name }) => name === 'ClientLogon' && { drop: child.kill('SIGINT') };
    assertExit(await done, 130);
  });
});
