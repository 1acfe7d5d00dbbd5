import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { readTree } from '../support/folders.js';
import { failsWith, setupLibrary, until } from './helpers.js';

const ALICE = { username: 'Alice', password: 'hunter2' };
const isChunk = ({ url }) => url.includes('/chunk/');

test('your own guard handler and token store', async (t) => {
  const { steam, open, home } = await setupLibrary(t);
  const account = steam.addAccount({ name: 'alice', password: 'hunter2', guard: 'emailCode' });
  const saved = new Map();
  const tokenStore = { load: (name) => saved.get(name), save: (name, signIn) => void saved.set(name, signIn) };
  await failsWith(open(ALICE), 'auth', /Steam Guard/);

  const asked = [];
  async function guard({ code, wrongCodes }) {
    asked.push([code, wrongCodes]);
    return wrongCodes === 0 ? 'WRONG' : account.emailCode;
  }
  await open({ ...ALICE, guard, tokenStore });
  assert.deepEqual(asked, [
    ['email', 0],
    ['email', 1],
  ]);
  const { refreshToken } = saved.get('alice');

  const signIns = steam.signIns.length;
  await open({ username: 'ALICE', tokenStore });
  await open({ token: refreshToken });
  assert.equal(steam.signIns.length, signIns);
  for (const entry of readdirSync(home, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile())) {
    assert.ok(!readFileSync(join(entry.parentPath, entry.name), 'utf8').includes(refreshToken));
  }

  const old = account.issueToken({ days: 5 });
  saved.set('alice', { name: 'alice', refreshToken: old });
  await open({ username: 'alice', tokenStore });
  assert.notEqual(saved.get('alice').refreshToken, old);
  account.revoke(saved.get('alice').refreshToken);
  await failsWith(open({ username: 'alice', tokenStore }), 'auth');
});

test('a sign-in that waits for its guard handler can be aborted', async (t) => {
  const { steam, open } = await setupLibrary(t);
  steam.addAccount({ name: 'alice', password: 'hunter2', guard: 'emailCode' });
  const controller = new AbortController();
  let request;
  function guard(given) {
    request = given;
    controller.abort();
    return new Promise(() => {});
  }
  await failsWith(open({ ...ALICE, guard, signal: controller.signal }), 'interrupted');
  await until(() => request.signal.aborted);
});

test('hooks change requests and answers, and may be methods', async (t) => {
  const { steam, open } = await setupLibrary(t);
  const hooks = {
    statuses: [],
    beforeRequest(request) {
      request.headers['x-trace'] = 'yes';
      request.url = request.url.replace('term=alias', 'term=paid');
    },
    afterResponse(response, { url }) {
      this.statuses.push(response.status);
      if (url.includes('storesearch')) response.body = Buffer.from(`${response.body}`.replace('Paid', 'Alias'));
    },
  };
  steam.addApp({ id: 20, name: 'Paid', access: 'licence', depots: [{ id: 21, files: { a: 'a' } }] });
  const client = await open({ hooks });
  assert.equal((await client.info('alias')).app, 20);
  assert.equal(await text(await client.openFile(10, 11, 'a.txt')), 'hello');
  assert.deepEqual([...new Set(steam.log.requests.map(({ kind }) => kind))], ['api', 'manifest', 'chunk']);
  assert.ok(steam.log.requests.every(({ headers }) => headers['x-trace'] === 'yes'));
  assert.deepEqual(
    hooks.statuses,
    steam.log.requests.map(() => 200),
  );
});

test('what a hook changes is still checked', async (t) => {
  const { open, out } = await setupLibrary(t);
  const afterResponse = (response, request) => void (isChunk(request) && response.body.fill(7));
  const client = await open({ hooks: { afterResponse } });
  await failsWith(client.download(10, { out, include: ['a.txt'] }), 'content');
  assert.deepEqual(readTree(out), {});
});

test('a hook delays a request, and a signal ends the wait', async (t) => {
  const { steam, open } = await setupLibrary(t);
  const waiting = [];
  const beforeRequest = (request) => (isChunk(request) ? new Promise((resolve) => waiting.push(resolve)) : undefined);
  const client = await open({ hooks: { beforeRequest } });
  const content = text(await client.openFile(10, 11, 'a.txt'));
  await until(() => waiting.length > 0);
  assert.deepEqual(steam.requested('chunk'), []);
  for (const release of waiting.splice(0)) release();
  assert.equal(await content, 'hello');

  const controller = new AbortController();
  const held = text(await client.openFile(10, 11, 'a.txt', { signal: controller.signal }));
  await until(() => waiting.length > 0);
  controller.abort();
  await failsWith(held, 'interrupted');
});

for (const [what, pattern] of [
  ['the server list', /GetCMList/],
  ['a manifest', /\/manifest\//],
  ['a chunk', /\/chunk\//],
]) {
  test(`a hook blocks ${what}, which is not tried again`, async (t) => {
    const { steam, open, out } = await setupLibrary(t);
    let blocked = 0;
    function beforeRequest({ url }) {
      if (!pattern.test(url)) return;
      blocked++;
      throw new Error('not today');
    }
    const client = await open({ hooks: { beforeRequest }, retries: 3, lazy: true });
    assert.deepEqual(steam.log.requests, []);
    await failsWith(client.download(10, { out, include: ['a.txt'] }), 'other', /hook blocked.*not today/);
    assert.equal(blocked, 1);
    assert.ok(!steam.log.requests.some(({ path }) => pattern.test(path)));
  });
}
