// What S3's documentation describes and Ceph cannot be made to do, from a scripted server.
import assert from 'node:assert/strict';
import { hash } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { fenced } from '#dist/mirror/coordination/fenced.js';
import { LeaseExpired } from '#dist/mirror/coordination/leases.js';
import { openOwnStore, openStore } from '#dist/mirror/store/open.js';
import { ProcessKeys } from '#dist/mirror/store/s3/credential-process.js';
import { namesUnder } from '#dist/mirror/store/store.js';
import { Client } from '#dist/run/client.js';
import { awsEnvironment } from '../support/buckets.js';
import { tempFolder } from '../support/folders.js';
import { assertExit, setup, shareProcesses } from '../support/setup.js';
import { chunked, chunksFetched } from './helpers.js';

shareProcesses();

const TOKEN = 'a-session-token';
const HANG_UP = {};
const STORED = { headers: { etag: '"1"' } };
const xml = (text) => `<?xml version="1.0" encoding="UTF-8"?>\n${text}`;
const fault = (code, more = '') => `<Error><Code>${code}</Code><Message>${TOKEN} \u009b2J</Message>${more}</Error>`;
const error = (status, code, headers, more) => ({ status, headers, body: xml(fault(code, more)) });
const file = (key, date = '2020-01-01T00:00:00.000Z') =>
  `<Contents><Key>${key}</Key><LastModified>${date}</LastModified><Size>3</Size></Contents>`;

function page(entries = '', token = '') {
  const rest = `<IsTruncated>${Boolean(token)}</IsTruncated><NextContinuationToken>${token}</NextContinuationToken>`;
  return { body: xml(`<ListBucketResult><EncodingType>url</EncodingType>${rest}${entries}</ListBucketResult>`) };
}

/** `answer(request)` gives `{ status, headers, body }`. */
async function startServer(t, answer) {
  const requests = [];
  const server = createServer(async (incoming, response) => {
    const { method, headers } = incoming;
    const request = { method, headers, url: new URL(incoming.url, 'http://localhost'), body: await buffer(incoming) };
    requests.push(request);
    const reply = answer(request);
    if (reply === HANG_UP) response.destroy();
    else response.writeHead(reply.status ?? 200, reply.headers).end(reply.body);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  t.after(() => server.close().closeAllConnections());
  const env = { ...awsEnvironment(`http://127.0.0.1:${server.address().port}`), AWS_SESSION_TOKEN: TOKEN };
  return { requests, env };
}

/** A store whose server gives these replies in turn, and then the last for ever. */
async function scripted(t, replies, open = openOwnStore, settings = {}) {
  const { requests, env } = await startServer(t, (request) => {
    const reply = replies[Math.min(requests.length, replies.length) - 1];
    return typeof reply === 'function' ? reply(request, requests) : reply;
  });
  for (const name of Object.keys(process.env)) if (/^AWS_|_PROXY$/i.test(name)) delete process.env[name];
  Object.assign(process.env, env, { STEAMDL_PATIENCE: '3' }, settings);
  const client = new Client({}, { report() {}, credentials: {} });
  t.after(client.close);
  return { store: await open('s3://bucket/p', client.link), requests };
}

function refuses(work, code, message) {
  return assert.rejects(work, (thrown) => {
    assert.deepEqual([thrown.code, /session-token|\p{Cc}/u.test(thrown.message)], [code, false]);
    assert.match(thrown.message, message);
    return true;
  });
}

test('a listing goes on past an empty page, and decodes keys as Amazon encodes them', async (t) => {
  const first = page(
    `${file('p/f/')}${file('p/f/c+d%2B')}<CommonPrefixes><Prefix>p/f/b/</Prefix></CommonPrefixes>`,
    '1+/=',
  );
  first.headers = { date: 'Wed, 01 Jan 2020 00:01:00 GMT' };
  const { store, requests } = await scripted(t, [first, page('', '2'), page(file('p/f/e%FF', 'never'))]);
  const found = [];
  for await (const entries of store.list('f', 'a')) found.push(...entries);
  assert.deepEqual(found, [
    { name: 'b' },
    { name: 'c d+', size: 3, ageMs: 60_000 },
    { name: 'e\ufffd', size: 3, ageMs: 0 },
  ]);
  const asked = (name) => requests.map(({ url }) => url.searchParams.get(name));
  assert.deepEqual([asked('start-after')[0], asked('continuation-token')], ['p/f/a', [null, '1+/=', '2']]);
});

test('a listing that cannot be trusted is a failure, not an empty folder', async (t) => {
  for (const reply of [
    { body: '<html>Sign in to the network</html>' },
    { body: '' },
    { body: '<a>'.repeat(100_000) },
    { body: '<!DOCTYPE a [<!ENTITY b "c">]><ListBucketResult>&b;</ListBucketResult>' },
    { body: xml('<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>') },
    page(file('p/f/a'), 'the same'),
    page(file('elsewhere/a')),
  ])
    await refuses(namesUnder((await scripted(t, [reply])).store, 'f'), 'network', /does not answer as S3/);
  const { store } = await scripted(t, [{ body: Buffer.alloc(9 << 20) }]);
  await refuses(namesUnder(store, 'f'), 'content', /over the limit/);
});

test('what passes is tried again, even inside a 200', async (t) => {
  const troubles = [
    error(503, 'SlowDown'),
    error(400, 'RequestTimeout'),
    error(400, 'ThrottlingException'),
    error(200, 'InternalError'),
    { body: xml('<Li') },
  ];
  const { store, requests } = await scripted(t, [STORED, ...troubles, STORED]);
  await store.write('first', '');
  await store.write('a', 'text');
  assert.equal(requests.length, 7);
  const { body, headers } = requests[6];
  assert.deepEqual(
    [String(body), headers['x-amz-content-sha256'], headers['x-amz-security-token']],
    ['text', hash('sha256', 'text'), TOKEN],
  );
});

test("an object's content is never taken for an error", async (t) => {
  const { store } = await scripted(t, [error(200, 'InternalError')]);
  assert.match(String(await store.read('a', 1000)), /InternalError/);
  await refuses(store.read('a', 10), 'content', /s3:\/\/bucket\/p\/a: .*over the limit/);
});

test("the bucket's region and time are taken from its refusals, and no address is", async (t) => {
  const late = error(403, 'RequestTimeTooSkewed', { date: 'Wed, 01 Jan 2020 12:00:00 GMT' });
  for (const elsewhere of [
    error(301, 'PermanentRedirect', { 'x-amz-bucket-region': 'eu-west-1', location: '/other' }),
    error(400, 'AuthorizationHeaderMalformed', {}, '<Region>eu-west-1</Region>'),
  ]) {
    const { store, requests } = await scripted(t, [elsewhere, late, STORED]);
    for (const path of ['a', 'b']) await store.write(path, '');
    assert.deepEqual(
      requests.map(({ url }) => url.pathname.slice('/bucket/p/'.length)),
      ['a', 'a', 'a', 'b'],
    );
    assert.match(requests[3].headers.authorization, /\/20200101\/eu-west-1\/s3\//);
  }
});

test('a lasting refusal is named by its code alone', async (t) => {
  for (const [reply, code, message] of [
    [error(400, 'ExpiredToken'), 'auth', /credentials \(ExpiredToken/],
    [error(403, 'RequestTimeTooSkewed'), 'auth', /Skewed/],
    [error(200, 'AccessDenied'), 'auth', /refused to write p\/a/],
    [error(403, 'QuotaExceeded'), 'disk', /Quota/],
    [error(400, 'XMinioAdminBucketQuotaExceeded'), 'disk', /Quota/],
    [error(400, 'InvalidTokenId'), 'auth', /credentials \(InvalidTokenId/],
    [error(400, 'InvalidBucketName'), 'usage', /InvalidBucketName/],
    [error(403, 'InvalidObjectState'), 'network', /archived/],
    [error(400, 'KMS.DisabledException'), 'auth', /KMS/],
    [error(400, 'InvalidRequest'), 'network', /InvalidRequest/],
    [error(404, 'NoSuchBucket'), 'not-found', /does not exist/],
    [error(301, 'PermanentRedirect', { 'x-amz-bucket-region': 'localhost/' }), 'network', /Redirect/],
    [error(501, 'NotImplemented'), 'network', /NotImplemented/],
    [error(400, 'a\nb'), 'network', /HTTP 400/],
    [{ body: 'Welcome' }, 'network', /does not answer as S3/],
  ]) {
    const { store, requests } = await scripted(t, [reply]);
    await refuses(store.write('a', ''), code, message);
    assert.ok(requests.length <= 3);
  }
});

test('a denied read counts as absent only where that is known, or harmless', async (t) => {
  const denied = error(403, 'AccessDenied');
  const read = async (...replies) => (await scripted(t, replies)).store.read('a', 10);
  assert.equal(await read(denied, page(file('p/ab'))), undefined);
  await refuses(read(denied, page(file('p/a')), denied, page(file('p/a'))), 'auth', /refused to read/);
  // Another writer made it between the read and the listing.
  assert.equal(String(await read(denied, page(file('p/a')), { body: 'new' })), 'new');
  await refuses(read({ status: 404 }), 'network', /HTTP 404/);
  const own = (await scripted(t, [{ body: 'b' }, denied])).store;
  await own.read('b', 10);
  await refuses(own.read('a', 10), 'auth', /refused to read/);
  const from = (await scripted(t, [denied, { body: 'b' }, denied], openStore)).store;
  await from.read('b', 10);
  assert.equal(await from.read('a', 10), undefined);
});

test('create knows its own first try from an equal file of another writer', async (t) => {
  const taken = error(412, 'PreconditionFailed');
  const own = (_, [{ headers, body }]) => ({
    headers: { 'x-amz-meta-steamdl-call': headers['x-amz-meta-steamdl-call'] },
    body,
  });
  for (const [replies, expected] of [
    [[error(409, 'ConditionalRequestConflict'), STORED], true],
    [[HANG_UP, taken, own], true],
    [[taken, { body: 'text' }], false],
    [[taken, { body: 'longer text' }], false],
    [[taken, error(404, 'NoSuchKey')], false],
  ]) {
    const { store, requests } = await scripted(t, replies);
    assert.equal(await store.create('a', 'text'), expected);
    assert.equal(requests[0].headers['if-none-match'], '*');
  }
});

test('a change is not repeated once its lease has expired', async (t) => {
  for (const change of [(held) => held.delete(['a'], []), (held) => held.create('a', 'text')]) {
    const { store, requests } = await scripted(t, [error(503, 'SlowDown')]);
    const check = async () => {
      if (requests.length > 0) throw new LeaseExpired(store);
    };
    await refuses(change(fenced(store, check)), 'disk', /expired/);
    assert.equal(requests.length, 1);
  }
});

test("a deletion reads each key's error", async (t) => {
  const result = (code) => ({ body: xml(`<DeleteResult>${code ? fault(code) : ''}</DeleteResult>`) });
  const { store, requests } = await scripted(t, [
    result('InternalError'),
    result(),
    result('NoSuchKey'),
    result('AccessDenied'),
  ]);
  await store.delete(
    Array.from({ length: 1001 }, (_, at) => String(at)),
    [],
  );
  assert.deepEqual(
    requests.map(({ body }) => String(body).split('<Key>').length - 1),
    [1000, 1000, 1],
  );
  await refuses(store.delete(['a'], []), 'auth', /refused to delete/);
});

test('a bucket that fails halfway lists nothing, and Steam is not blamed', async (t) => {
  const { steam, run } = await setup(t, { files: { 'a.bin': chunked('a', 'b') } });
  const objects = new Map();
  const { env } = await startServer(t, ({ method, url, body }) => {
    const [key, prefix] = [url.pathname.slice('/bucket/'.length), url.searchParams.get('prefix')];
    if (key.includes('/chunk/')) return error(503, 'SlowDown');
    if (method === 'POST') return { body: '<DeleteResult/>' };
    if (method === 'PUT') return objects.set(key, body) && STORED;
    if (key) return objects.has(key) ? { body: objects.get(key) } : error(404, 'NoSuchKey');
    const keys = [...objects.keys()].filter((one) => one.startsWith(prefix));
    return page(keys.map((one) => file(one, new Date().toISOString())).join(''));
  });
  assertExit(await run(['mirror', 10, '-o', 's3://bucket', '--retries', 1], { env }), 5, /SlowDown/);
  assert.equal(chunksFetched(steam).length, 2);
  assert.ok(![...objects.keys()].some((key) => key.startsWith('apps/')));
});

/** A program that prints KEY1, KEY2 and so on, each with the next of these expiry times. With none left it fails. */
function issuer(...times) {
  const script = join(tempFolder(), 'my keys.cjs');
  const code = `const fs = require('fs');
    fs.appendFileSync(__filename + '.runs', 'x');
    const run = fs.statSync(__filename + '.runs').size;
    const Expiration = ${JSON.stringify(times.map((time) => time && new Date(time)))}[run - 1];
    console.log(JSON.stringify({ Version: 1, AccessKeyId: 'KEY' + run, SecretAccessKey: 'hush', SessionToken: 't', Expiration }));
    process.exitCode = Number(Expiration === undefined);`;
  writeFileSync(script, code);
  return [process.execPath, script];
}

const keysOf = (words, timeoutMs = 30_000) =>
  new ProcessKeys({ profile: 'p', words }, timeoutMs, new AbortController().signal);

test('credential_process runs once for all requests, and again when the bucket refuses its key', async (t) => {
  const config = join(tempFolder(), 'config');
  const line = issuer(null, null, null)
    .map((word) => `"${word}"`)
    .join(' ');
  writeFileSync(config, `[default]\ncredential_process = ${line}\n`);
  const env = { AWS_ACCESS_KEY_ID: '', AWS_SECRET_ACCESS_KEY: '', AWS_CONFIG_FILE: config, STEAMDL_PATIENCE: '30' };
  const expired = error(400, 'ExpiredToken');
  const { store, requests } = await scripted(t, [STORED, STORED, expired, STORED, expired], openOwnStore, env);
  await Promise.all(['a', 'b'].map((path) => store.write(path, '')));
  await store.write('c', '');
  await refuses(store.write('d', ''), 'auth', /ExpiredToken/);
  const used = requests.map(
    ({ headers }) => /KEY(\d)/.exec(headers.authorization)[1] + headers['x-amz-security-token'],
  );
  assert.deepEqual(used, ['1t', '1t', '1t', '2t', '2t', '3t']);
});

test("credential_process's keys are renewed before they expire, and serve on while that fails", async () => {
  const MINUTE = 60_000;
  const keys = keysOf(issuer(60 * MINUTE, 120 * MINUTE));
  const at = async (minutes) => (await keys.current(() => minutes * MINUTE)).accessKeyId;
  assert.deepEqual([await at(0), await at(54), await at(56), await at(119)], ['KEY1', 'KEY1', 'KEY2', 'KEY2']);
  await refuses(at(121), 'auth', /exit code 1/);
});

test('a credential_process that fails is named, and none of its words are shown', async () => {
  const node = (code) => [process.execPath, '-e', code, 'hush'];
  for (const [words, message, timeoutMs] of [
    [node('console.error("hush"); process.exit(2)'), /profile "p" failed with exit code 2/],
    [node('console.log("{hush")'), /did not print JSON/],
    [node('setInterval(() => {}, 1000)'), /did not finish/, 50],
    [[join(tempFolder(), 'hush')], /could not be started/],
  ]) {
    const thrown = await keysOf(words, timeoutMs)
      .current(Date.now)
      .catch((failure) => failure);
    assert.deepEqual([thrown.code, inspect(thrown).includes('hush')], ['auth', false]);
    assert.match(thrown.message, message);
  }
});
