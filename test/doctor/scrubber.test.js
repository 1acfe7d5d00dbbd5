import assert from 'node:assert/strict';
import { hostname } from 'node:os';
import { join, resolve } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { Scrubber } from '#dist/doctor/scrubber.js';
import { scrubberFor } from '#dist/doctor/secrets.js';

test('secrets that nobody named are known by their shape', () => {
  const scrubbed = {
    'connect ETIMEDOUT 192.168.1.9:80 - Local (10.0.0.2:5)': 'connect ETIMEDOUT <address>:80 - Local (<address>:5)',
    'bind 2001:db8::7 and [fe80::1]:443': 'bind <address> and [<address>]:443',
    'connect ENETUNREACH 2001:db8:1:2:3:4:5:6:443': 'connect ENETUNREACH <address>:443',
    'for 76561198000000001.': 'for <account>.',
    'eyJhbGciOiJFZERTQSJ9.eyJzdWIiOiIxIn0.c2ln ended': '<token> ended',
    'GET http://a:b@cdn/depot/1/manifest/22/5/333?token=x failed': 'GET http://cdn/depot/1/manifest/22/5/<code> failed',
    'at 12:30:45, 127.0.0.1:80 answered': 'at 12:30:45, 127.0.0.1:80 answered',
  };
  for (const [text, expected] of Object.entries(scrubbed)) assert.equal(new Scrubber().text(text), expected);
});

test('any address but loopback is taken out', () => {
  const property = fc.property(fc.oneof(fc.ipV4(), fc.ipV6()), (address) => {
    fc.pre(!address.startsWith('127.') && address !== '::1' && address !== '::');
    assert.equal(new Scrubber().text(`from ${address}, twice`), 'from <address>, twice');
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('named secrets go in any case, as whole words, and a folder takes its files along', () => {
  const folder = resolve('/srv/my games (old)');
  const scrubber = scrubberFor({ out: folder, proxy: 'socks5://bob:p%40ss.*@gate.corp:1080' }, {});
  scrubber.hide('account', 'al');
  assert.equal(
    scrubber.text('AL, also bob with p@ss.* at gate.corp'),
    '<account>, also <secret> with <secret> at <proxy>',
  );
  assert.equal(scrubber.text(`Denied: ${join(folder, 'carol.json')}.`), 'Denied: <folder>.');
  if (hostname() !== 'localhost') assert.equal(scrubber.text(`on ${hostname()}`), 'on <host>');
});
