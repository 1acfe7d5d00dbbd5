import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { bucketUrl, encode, parseAddress } from '#dist/mirror/store/s3/address.js';
import { parsePage } from '#dist/mirror/store/s3/listing.js';
import { parseSections } from '#dist/mirror/store/s3/profiles.js';
import { readBucketSettings } from '#dist/mirror/store/s3/settings.js';
import { splitWords } from '#dist/mirror/store/s3/words.js';
import { rootOf } from '#dist/mirror/store/s3/xml.js';
import { tempFolder } from '../support/folders.js';

const CREDENTIALS = `[default]
aws_access_key_id = A
aws_secret_access_key = a/b+c=
; at work
[work] # since May
  AWS_ACCESS_KEY_ID=W
  AWS_SECRET_ACCESS_KEY=w
  aws_session_token = t==
`;
const CONFIG = `[default]
s3 =
  region = nested
region = eu-west-1
[profile  work]
services = local
credential_process = overruled
[services local]
s3 =
  endpoint_url = http://localhost:9000/
[profile "my team"]
region: eu-north-1
endpoint_url: http://localhost:1/a=b
aws_access_key_id: overruled
aws_secret_access_key: overruled
credential_process: "/my tools/keys" --name "a #b"
  --format=process
[profile role]
role_arn = arn:aws:iam::1:role/a
source_profile = role
aws_access_key_id = R
aws_secret_access_key = hush
[profile open]
credential_process = keys "hush
`;
const KEY = { AWS_ACCESS_KEY_ID: 'E', AWS_SECRET_ACCESS_KEY: 'hush\r\n' };
const SEEDED = { seed: 1, numRuns: 200 };

function settings(env, save = (text) => text) {
  const files = { AWS_SHARED_CREDENTIALS_FILE: join(tempFolder(), 'a'), AWS_CONFIG_FILE: join(tempFolder(), 'b') };
  writeFileSync(files.AWS_SHARED_CREDENTIALS_FILE, save(CREDENTIALS));
  writeFileSync(files.AWS_CONFIG_FILE, save(CONFIG));
  return readBucketSettings({ ...files, ...env });
}

test('profiles read the same however they were saved', async () => {
  const windows = (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`;
  for (const save of [undefined, windows, (text) => Buffer.from(windows(text), 'utf16le')]) {
    assert.deepEqual(await settings({ AWS_ACCESS_KEY_ID: '', AWS_SESSION_TOKEN: 'stray' }, save), {
      accessKey: { accessKeyId: 'A', secretAccessKey: 'a/b+c=', sessionToken: undefined },
      region: 'eu-west-1',
      endpoint: undefined,
    });
    assert.deepEqual(await settings({ AWS_DEFAULT_PROFILE: 'my team' }, save), {
      command: { profile: 'my team', words: ['/my tools/keys', '--name', 'a #b', '--format=process'] },
      region: 'eu-north-1',
      endpoint: 'http://localhost:1/a=b',
    });
    assert.deepEqual(await settings({ AWS_PROFILE: 'work', AWS_DEFAULT_PROFILE: 'my team' }, save), {
      accessKey: { accessKeyId: 'W', secretAccessKey: 'w', sessionToken: 't==' },
      region: 'us-east-1',
      endpoint: 'http://localhost:9000',
    });
  }
});

test('the environment beats the profile, and the narrower variable the wider', async () => {
  const wide = { ...KEY, AWS_PROFILE: 'work', AWS_DEFAULT_REGION: 'a', AWS_ENDPOINT_URL: 'http://localhost:1' };
  const accessKey = { accessKeyId: 'E', secretAccessKey: 'hush', sessionToken: undefined };
  assert.deepEqual(await settings(wide), { accessKey, region: 'a', endpoint: 'http://localhost:1' });
  const narrow = { ...wide, AWS_REGION: 'b', AWS_ENDPOINT_URL_S3: 'http://localhost:2/s3/' };
  assert.deepEqual(await settings(narrow), { accessKey, region: 'b', endpoint: 'http://localhost:2/s3' });
});

test('a bad setting is named, and its value is not shown', async () => {
  for (const [env, code, message] of [
    [{ AWS_SECRET_ACCESS_KEY: 'hush' }, 'auth', /AWS_ACCESS_KEY_ID is missing/],
    [{ ...KEY, AWS_SESSION_TOKEN: 'hush\nhush' }, 'auth', /AWS_SESSION_TOKEN/],
    [{ AWS_PROFILE: 'play' }, 'auth', /"play" does not exist/],
    [{ AWS_DEFAULT_PROFILE: 'play' }, 'auth', /"play" does not exist/],
    [{ AWS_PROFILE: 'role' }, 'auth', /cannot assume the role/],
    [{ AWS_PROFILE: 'open' }, 'auth', /not a command line/],
    [{ AWS_REGION: 'hush.localhost/' }, 'usage', /region/],
    [{ AWS_ENDPOINT_URL: 'localhost:9000' }, 'usage', /endpoint/],
    [{ AWS_ENDPOINT_URL: 'http://me:hush@localhost' }, 'usage', /endpoint/],
  ]) {
    await assert.rejects(settings(env), { code, message });
    await assert.rejects(settings(env), (error) => !error.message.includes('hush'));
  }
});

test('an address gives a bucket, a prefix and a URL', () => {
  assert.deepEqual(parseAddress('S3://bucket//a b/%20+?#/'), { bucket: 'bucket', prefix: 'a b/%20+?#/' });
  assert.deepEqual(parseAddress('s3://bucket'), { bucket: 'bucket', prefix: '' });
  for (const bad of ['s3://', 's3:/bucket', 's3://me:hush@bucket', 's3://bucket/a/../b', 's3://bucket/a\r'])
    assert.throws(
      () => parseAddress(bad),
      ({ code, message }) => code === 'usage' && !message.includes('hush'),
    );
  assert.equal(bucketUrl('games', 'eu-west-1'), 'https://games.s3.eu-west-1.amazonaws.com');
  assert.equal(bucketUrl('my.games', 'cn-north-1'), 'https://s3.cn-north-1.amazonaws.com.cn/my.games');
  assert.equal(bucketUrl('games', 'eusc-de-east-1'), 'https://games.s3.eusc-de-east-1.amazonaws.eu');
  assert.equal(bucketUrl('games', 'auto', 'http://localhost:1'), 'http://localhost:1/games');
});

test('any key comes back from a listing, and no text makes a parser throw', () => {
  const pageOf = (text) => parsePage({ document: rootOf(Buffer.from(text)), headers: {} }, 'p/');
  const listing = (key) =>
    `<ListBucketResult><EncodingType>url</EncodingType><IsTruncated>false</IsTruncated><Contents><Key>p/${key}</Key><Size>1</Size></Contents></ListBucketResult>`;
  const comesBack = (key) => {
    assert.equal(pageOf(listing(encode(key))).entries[0].name, key);
    assert.ok((pageOf(listing(key))?.entries.length ?? 1) === 1 && parseSections(`[a]\n${key}`).has('a'));
  };
  fc.assert(fc.property(fc.oneof(fc.string(), fc.string({ unit: 'grapheme' })), comesBack), SEEDED);
});

test('a command line is split by its quotes', () => {
  assert.deepEqual(splitWords(String.raw`a\ b 'c "d'"\"e\f" '' $HOME`), ['a b', String.raw`c "d"e\f`, '', '$HOME']);
  assert.deepEqual(splitWords(String.raw`"C:\a b\c" D:\it's \"`, true), [
    String.raw`C:\a b\c`,
    String.raw`D:\it's`,
    '"',
  ]);
  const quoted = (word) => `"${word.replace(/["\\]/g, '\\$&')}"`;
  const comesBack = (words) => assert.deepEqual(splitWords(words.map(quoted).join(' ')), words);
  fc.assert(fc.property(fc.array(fc.string()), comesBack), SEEDED);
});
