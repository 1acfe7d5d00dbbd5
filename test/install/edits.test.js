import assert from 'node:assert/strict';
import { appendFileSync, chmodSync, rmSync, statSync, utimesSync } from 'node:fs';
import { test } from 'node:test';
import { isExecutable, readTree, tempFolder } from '../support/folders.js';
import { needsLinks, needsPosix } from '../support/platform.js';
import { shareProcesses } from '../support/setup.js';
import { assertFetched, backups, blocks, EXECUTABLE, setupInstall, USER_CONFIG, write } from './harness.js';

shareProcesses();

test('an edited file is kept, until the build changes it or a repair is asked for', async (t) => {
  const files = { 'server.cfg': 'one', a: '1' };
  const { out, at, update, repair, publish, assertTree } = await setupInstall(t, { files });
  await update();
  appendFileSync(at('server.cfg'), ' mine');
  publish({ 'server.cfg': 'one', a: '2' });
  assert.deepEqual((await update()).modified, ['server.cfg']);
  assertTree({ 'server.cfg': 'one mine', a: '2' });
  assert.deepEqual(backups(out), []);

  publish({ 'server.cfg': 'two', a: '3' });
  assert.match((await update()).messages.join(), /Saved your version of server\.cfg/);
  appendFileSync(at('server.cfg'), ' again');
  await repair();
  assertTree({ 'server.cfg': 'two', a: '3' });
  assert.deepEqual(backups(out), [{ 'server.cfg': 'one mine' }, { 'server.cfg': 'two again' }]);
});

test('an edit that kept the size and the time is saved before the file goes', async (t) => {
  const { out, at, update, publish } = await setupInstall(t, { files: { a: 'one', b: 'b' } });
  await update();
  const { mtimeMs } = statSync(at('a'));
  write(out, { a: 'own' });
  utimesSync(at('a'), mtimeMs / 1000, mtimeMs / 1000);
  publish({ b: 'b' });
  await update();
  assert.deepEqual(backups(out), [{ a: 'own' }]);
});

test('an edit made while the update downloads is saved', async (t) => {
  const { steam, out, update, publish } = await setupInstall(t, { files: { a: 'one', b: 'b' } });
  await update();
  publish({ a: 'two', c: 'new' });
  steam.faults.cdn = ({ kind }) => kind === 'chunk' && write(out, { a: 'late a', b: 'late b', c: 'late c' });
  await update();
  assert.deepEqual(readTree(out), { a: 'two', c: 'new' });
  assert.deepEqual(backups(out), [{ a: 'late a', b: 'late b', c: 'late c' }]);
});

test('saves and mods outlive the folder that the build drops', async (t) => {
  const files = { a: 'a', 'old/shipped': 's', 'old/deep/shipped': 's', 'other/shipped': 's' };
  const { out, update, publish, assertTree } = await setupInstall(t, { files });
  await update();
  const mine = { 'old/save.dat': 'save', 'old/mods/mod.dll': 'mod' };
  write(out, mine);
  publish({ a: 'a' });
  await update();
  assertTree({ a: 'a', ...mine });
});

test("a file becomes a folder and back, and the user's files in the way are saved", async (t) => {
  const { out, update, publish, assertTree } = await setupInstall(t, { files: { x: 'file' } });
  await update();
  write(out, { y: 'mine' });
  publish({ 'x/a': 'a', 'x/b': 'b', 'y/a': 'a' });
  await update();
  assertTree({ 'x/a': 'a', 'x/b': 'b', 'y/a': 'a' });
  write(out, { 'x/a': 'edited', 'x/saves/1': 'save' });
  publish({ x: 'file', y: 'file' });
  await update();
  assertTree({ x: 'file', y: 'file' });
  assert.deepEqual(backups(out), [{ y: 'mine' }, { 'x/a': 'edited', 'x/saves/1': 'save' }]);
});

test('--keep is remembered, and holds against updates, drops and repairs', async (t) => {
  const files = { 'cfg/a.cfg': 'a1', 'cfg/b.cfg': 'b1', bin: '1' };
  const { out, update, repair, publish, assertTree } = await setupInstall(t, { files });
  await update({ keep: ['*.cfg'] });
  write(out, { 'cfg/a.cfg': 'mine' });
  publish({ 'cfg/a.cfg': blocks(1), 'cfg/c.cfg': blocks(2), bin: blocks(3) });
  assertFetched(await update(), 2, 3);
  await repair();
  const expected = { 'cfg/a.cfg': 'mine', 'cfg/b.cfg': 'b1', 'cfg/c.cfg': blocks(2), bin: blocks(3) };
  assertTree(expected);
  await update({ forgetKeep: true, verify: true });
  assertTree({ ...expected, 'cfg/a.cfg': blocks(1) });
  assert.deepEqual(backups(out), [{ 'cfg/a.cfg': 'mine' }]);
});

test('a kept file in the way stops the update, also inside a folder that would go', async (t) => {
  const files = { 'a.cfg': 'a', 'x/shipped': 's' };
  const { out, update, publish, assertTree } = await setupInstall(t, { files });
  await update({ keep: ['*.cfg'] });
  write(out, { 'x/deep/own.cfg': 'mine' });
  publish({ 'a.cfg/inner': 'i' });
  await assert.rejects(update(), { code: 'disk', message: /a\.cfg.*--keep/ });
  publish({ x: 'file' });
  await assert.rejects(update(), { code: 'disk', message: /x\/deep\/own\.cfg/ });
  assertTree({ ...files, 'x/deep/own.cfg': 'mine' });
});

test('a UserConfig file is installed when absent and never replaced', async (t) => {
  const config = (content) => ({ content, flags: USER_CONFIG });
  const files = { edited: config('1'), plain: config('1'), deleted: config('1') };
  const { out, at, update, publish, assertTree } = await setupInstall(t, { files });
  await update();
  write(out, { edited: 'mine' });
  rmSync(at('deleted'));
  publish({ edited: config('2'), plain: config('2'), deleted: config('2') });
  await update({ verify: true });
  assertTree({ edited: 'mine', plain: '1', deleted: '2' });
  publish({ plain: config('2') });
  await update();
  assertTree({ edited: 'mine', plain: '1' });
});

test('modes follow the build without a fetch, and a bit that the user set stays', needsPosix, async (t) => {
  const tool = { content: 'tool', flags: EXECUTABLE };
  const { at, update, publish } = await setupInstall(t, { files: { a: tool, b: 'tool', own: 'o', script: '#!/x' } });
  await update();
  chmodSync(at('own'), 0o755);
  chmodSync(at('script'), 0o644);
  publish({ a: 'tool', b: tool, own: 'o', script: '#!/x' });
  assertFetched(await update());
  const executables = () => ['a', 'b', 'own', 'script'].filter((path) => isExecutable(at(path)));
  assert.deepEqual(executables(), ['b', 'own', 'script']);
  await update({ exec: 'manifest' });
  assert.deepEqual(executables(), ['b', 'own']);
});

test('a link from a depot is not followed when a later build puts files under its name', needsLinks, async (t) => {
  const outside = tempFolder();
  write(outside, { a: 'outside' });
  const { update, publish, assertTree } = await setupInstall(t, { files: { 'x/a': 'outside' } });
  await update();
  publish({ x: { link: outside } });
  assert.match((await update()).messages.join(), /outside the folder/);
  publish({ 'x/a': 'new', 'x/b': 'b' });
  await update();
  assertTree({ 'x/a': 'new', 'x/b': 'b' });
  assertTree({ a: 'outside' }, outside);
});
