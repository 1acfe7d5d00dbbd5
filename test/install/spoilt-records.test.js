// Release 0.2.0 could spoil a record by `update --in-place`, and its `rollback` then deleted the unchanged files.
import assert from 'node:assert/strict';
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { addLargeApp, LARGE_OLD, LARGE_PATCHED } from '../released/world.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';

shareProcesses();

async function spoilt(t) {
  const context = await setup(t);
  addLargeApp(context.steam).publishPatched();
  cpSync(new URL('../../fixtures/install-spoilt-rollback', import.meta.url), context.out, { recursive: true });
  return context;
}

test('spoilt rollback data still gives the whole build, offline', async (t) => {
  const { out, run, assertInstalled } = await spoilt(t);
  assertInstalled(await run(['rollback', out, '--offline']), LARGE_OLD);
  assertInstalled(await run(['rollback', out, '--offline']), LARGE_PATCHED);
});

test('files that a spoilt rollback has deleted are noticed, and fetched', async (t) => {
  for (const mend of [['update'], ['verify', '--repair']]) {
    const { out, run, assertInstalled } = await spoilt(t);
    assertExit(await run(['rollback', out, '--offline']), 0);
    const lost = ['bin/run', 'same.txt', 'server.cfg'];
    const path = join(out, '.steamdl/records/20.json');
    const { complete: _, files, ...head } = JSON.parse(readFileSync(path, 'utf8'));
    writeFileSync(path, JSON.stringify({ ...head, files: files.filter((file) => !lost.includes(file.path)) }));
    for (const file of lost) rmSync(join(out, file));
    const verified = await run(['verify', out, '--json']);
    assert.deepEqual([verified.code, verified.json.missing], [6, lost]);
    assertInstalled(await run([...mend, '-o', out]), LARGE_OLD);
  }
});
