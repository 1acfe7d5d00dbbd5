import assert from 'node:assert/strict';
import { readdirSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { test } from 'node:test';
import { tempFolder } from '../support/folders.js';
import { needsLinks } from '../support/platform.js';
import { assertExit, shareProcesses } from '../support/setup.js';
import { assertFetched, backups, blocks, setupInstall, snapshot, USER_CONFIG, write } from './harness.js';

shareProcesses();

const files = {
  rotten: blocks(1, 2, 3),
  'dir/missing': blocks(4),
  link: { link: 'rotten' },
  'kept.cfg': 'k',
  user: { content: 'u', flags: USER_CONFIG },
};
const edits = { 'kept.cfg': 'mine', user: 'mine', own: 'mine' };

/** The rot keeps the size and the time, so that only reading finds it. */
async function damagedInstall(t) {
  const context = await setupInstall(t, { files });
  const { out, at, update } = context;
  await update({ keep: ['*.cfg'] });
  const seconds = statSync(at('rotten')).mtimeMs / 1000;
  write(out, { ...edits, rotten: blocks(1, 'rot', 3) });
  utimesSync(at('rotten'), seconds, seconds);
  for (const path of ['dir/missing', 'link']) rmSync(at(path));
  symlinkSync('elsewhere', at('link'));
  return context;
}

test('verify names what is missing or damaged, offline, and changes nothing', needsLinks, async (t) => {
  const { out, run } = await damagedInstall(t);
  const before = snapshot(out);
  const result = await run(['verify', out, '--json'], { steam: undefined });
  assertExit(result, 6);
  const { ok, missing, damaged } = result.json;
  assert.deepEqual({ ok, missing, damaged }, { ok: false, missing: ['dir/missing'], damaged: ['link', 'rotten'] });
  assert.deepEqual(snapshot(out), before);
});

test(
  'verify --repair restores the installed build, not the latest, with only the bad chunks',
  needsLinks,
  async (t) => {
    const { steam, out, run, publish, assertInstalled } = await damagedInstall(t);
    publish({ newer: 'build' });
    steam.log.clear();
    assertInstalled(await run(['verify', out, '--repair']), { ...files, ...edits });
    const chunks = steam.requested('chunk');
    assertFetched({ fetched: chunks.map(({ id }) => id).sort() }, 2, 4);
    assert.deepEqual(backups(out).map(Object.keys), [['link', 'rotten']]);
    assertExit(await run(['verify', out], { steam: undefined }), 0);
  },
);

test('download --verify finds what size and time hide', needsLinks, async (t) => {
  const { download, assertInstalled } = await damagedInstall(t);
  assertInstalled(await download(['--verify']), { ...files, ...edits });
});

test('verify fails where there is no record to go by, and leaves no trace', async (t) => {
  const { out, run, update } = await setupInstall(t, { files });
  const empty = tempFolder();
  assertExit(await run(['verify', empty, '--repair']), 2, /no steamdl install/);
  assert.deepEqual(readdirSync(empty), []);
  await update();
  write(out, { '.steamdl/records/10.json': '{' });
  assertExit(await run(['verify', out]), 6, /damaged/, /steamdl download/);
});

test('a file that fails its own hash never gets its name', async (t) => {
  const { update, publish, assertTree } = await setupInstall(t, { files: { a: 'one' } });
  await update();
  publish({ a: { content: 'two', sha1: 'ab'.repeat(20) }, b: 'b' });
  await assert.rejects(update(), { code: 'content' });
  assertTree({ a: 'one' });
});
