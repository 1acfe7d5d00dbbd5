import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, shareProcesses } from '../support/setup.js';
import { backups, EXECUTABLE, setupInstall, write } from './harness.js';
import { mounting, shares, smallDisk } from './hosts.js';

shareProcesses();

const { sharing, on } = shares();
const build = (n) => ({ data: `data ${n}`, 'bin/server': { content: `server ${n}`, flags: EXECUTABLE } });

const DISKS = {
  refuses: 'refuses modes and times',
  644: 'makes every file 0644',
  755: 'makes every file 0755',
};

for (const [quirk, does] of Object.entries(DISKS)) {
  test(`a disk that ${does} installs, updates, and then reports no change`, sharing, async (t) => {
    const { out, run, download, publish, assertInstalled } = await setupInstall(t, { files: build(1) });
    const share = on(out, quirk);
    assertInstalled(await download([], share));
    write(out, { data: 'mine' });
    publish(build(2));
    assertInstalled(await download([], share), build(2));
    assert.deepEqual(backups(out), [{ data: 'mine' }]);
    assert.equal((await download(['--json'], share)).json.targets[0].changed, false);
    assertExit(await run(['verify', out], share), 0);
  });
}

test('a disk with no links gets a copy of the target, which follows it through updates', sharing, async (t) => {
  const links = { 'lib/a.so': { link: 'a.so.1' }, 'a.so': { link: 'lib/a.so' } };
  const copies = (content) => ({ 'lib/a.so.1': content, 'lib/a.so': content, 'a.so': content });
  const { out, run, download, publish, assertInstalled } = await setupInstall(t, {
    files: { 'lib/a.so.1': 'one', ...links },
  });
  const share = on(out, 'no-links');
  const first = await download([], share);
  assertInstalled(first, copies('one'));
  assert.match(first.stderr, /cop(y|ies|ied)/i);
  publish({ 'lib/a.so.1': 'two', ...links });
  assertInstalled(await download([], share), copies('two'));
  assert.deepEqual(backups(out), []);
  assert.equal((await download(['--json'], share)).json.targets[0].changed, false);
  assertExit(await run(['verify', out], share), 0);
});

test('a file that is briefly held is waited for', sharing, async (t) => {
  const { out, download, update, publish, assertInstalled } = await setupInstall(t, { files: { 'a.held': '1' } });
  await update();
  publish({ 'a.held': '2' });
  assertInstalled(await download([], on(out, 'held')), { 'a.held': '2' });
});

test('programs on a noexec volume install with a warning, and data alone with none', mounting, async (t) => {
  const { out, download, update, publish, assertTree } = await setupInstall(t, { files: { data: 'data' } });
  smallDisk(t, out, '1m,noexec');
  assert.doesNotMatch((await update()).messages.join(), /noexec/);
  publish(build(1));
  assertExit(await download(['--quiet']), 0, /noexec/);
  assertTree(build(1));
});
