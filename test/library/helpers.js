import '../support/loopback-guard.cjs';
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, SteamdlError } from 'steamdl';
import { noise } from '../support/content.js';
import { setup } from '../support/setup.js';

for (const name of Object.keys(process.env)) {
  if (/^(STEAMDL_.*|(HTTPS?|ALL)_PROXY)$/i.test(name)) delete process.env[name];
}

export const BIG = noise(40 * 4096);
export const FILES = {
  'a.txt': 'hello',
  empty: '',
  'data/big.bin': { content: BIG, chunkSize: 4096, container: 'zip' },
};

/** `setup`, with `open` to connect in this process. That does not trust the local certificate, so nothing uses TLS. */
export async function setupLibrary(t) {
  const context = await setup(t, { files: FILES, cdnHosts: [{ https: false }] });
  Object.assign(process.env, context.steam.env, { STEAMDL_HOME: context.home });
  async function open(options) {
    const client = await connect({ transport: 'tcp', retries: 0, ...options });
    t.after(() => client.close());
    return client;
  }
  return { ...context, open };
}

export function failsWith(work, code, message = /./) {
  return assert.rejects(work, (error) => {
    assert.ok(error instanceof SteamdlError, error.stack);
    assert.equal(error.code, code, error.stack);
    assert.match(error.message, message);
    return true;
  });
}

export async function until(condition) {
  for (const end = Date.now() + 30_000; !condition(); await sleep(10)) assert.ok(Date.now() < end, 'Waited in vain.');
}

export const stallChunks = ({ kind }) => kind === 'chunk' && { stall: 'headers' };
