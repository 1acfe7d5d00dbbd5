// The texts here are what version 1 wrote. They never change: every later release must still read them.
import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { assertExit, setup, shareProcesses } from '../support/setup.js';
import { assertTree, version } from './helpers.js';

shareProcesses();

const MANIFEST = '18321655889397364980';
const CATALOG = `{
  "app": 10, "name": "Test App", "installDir": "Test App", "os": [], "branch": "public", "build": 77,
  "depots": [{
    "id": 11, "manifest": "18321655889397364980", "branch": "public", "apps": [10], "name": "Depot 11",
    "size": 16393, "downloadSize": 17000, "owned": true, "os": [], "arch": [], "languages": [], "traits": []
  }],
  "unownedDlc": []
}`;
const LOCK = `{ "version": 1, "builds": [${CATALOG}] }`;
const index = (sums) => `{ "version": 1, "builds": [{
  "mirrored": "2026-01-02T03:04:05.000Z",
  "catalog": ${CATALOG},
  "depots": [{ "id": 11, "manifest": "18321655889397364980", "sums": "${sums}", "storedSize": 17000 }]
}] }`;

async function setupOld(t) {
  const user = await setup(t);
  const app = user.steam.addApp({ id: 10, depots: [{ id: 11, manifest: MANIFEST, files: version(0) }] });
  const put = (path, content) => {
    mkdirSync(dirname(join(user.cwd, path)), { recursive: true });
    writeFileSync(join(user.cwd, path), content);
  };
  return { ...user, app, put };
}

test('version 1 of steamdl.lock is read, and a newer one is refused by name', async (t) => {
  const { app, put, download, assertInstalled } = await setupOld(t);
  app.publish({ depots: { 11: version(1) } });
  put('steamdl.lock', `\ufeff${LOCK.replaceAll('\n', '\r\n')}`);
  assertInstalled(await download(['--locked']), version(0));
  put('steamdl.lock', LOCK.replace('"version": 1', '"version": 99'));
  assertExit(await download(['--locked']), 2, /steamdl.lock has format version 99/);
});

test('version 1 of a mirror is read, and a newer one is refused by name', async (t) => {
  const { steam, put, run, download, out } = await setupOld(t);
  const depot = steam.depot(11);
  const stored = [...depot.chunks].map(([id, body]) => [`depot/11/chunk/${id}`, body]);
  stored.push([`depot/11/manifest/${MANIFEST}/5`, depot.manifest('public').body]);
  for (const [path, body] of stored) put(`m/${path}`, body);
  const sums = stored.map(([path, body]) => `${hash('sha256', body)}  ${path}\n`).join('');
  put(`m/depot/11/manifest/${MANIFEST}/sha256sums`, sums);
  put('m/.keys/11.key', `${depot.key.toString('hex')}\n`);
  put('m/apps/10.json', index(hash('sha256', sums)));
  assertExit(await run(['mirror', 'verify', 'm']), 0);
  const result = await download(['--from', 'm', '--offline', '--json']);
  assertExit(result, 0);
  assert.equal(result.json.targets[0].build, 77);
  assertTree(out, version(0));
  put('m/apps/10.json', '{ "version": 99 }');
  assertExit(await download(['--from', 'm']), 2, /10.json has format version 99/);
});
