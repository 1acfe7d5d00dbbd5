import assert from 'node:assert/strict';
import { buffer } from 'node:stream/consumers';
import { test } from 'node:test';
import { SteamdlError } from 'steamdl';
import { setupLibrary } from './helpers.js';

const REASON = new Error('the job was cancelled');
const keepsReason = (error) => error instanceof SteamdlError && error.code === 'interrupted' && error.cause === REASON;

test("an abort's reason is the cause of the error, whether the signal is a call's or the client's", async (t) => {
  const { steam, out, open } = await setupLibrary(t);
  let stop;
  steam.faults.cdn = ({ kind }) => {
    if (kind !== 'chunk') return undefined;
    stop.abort(REASON);
    return { stall: 'headers' };
  };
  const calls = {
    download: (client, signal) => client.download(10, { out, signal }),
    downloadAll: async (client, signal) => Promise.reject((await client.downloadAll([10], { out, signal }))[0].error),
    watch: (client, signal) => client.watch([10], { out, signal }),
    stream: async (client, signal) => buffer(await client.openFile(10, 11, 'data/big.bin', { signal })),
  };
  for (const [name, call] of Object.entries(calls)) {
    const [ofCall, ofClient] = [new AbortController(), new AbortController()];
    // Both connect first, as a late request of an earlier call aborts too.
    const [plain, client] = [await open(), await open({ signal: ofClient.signal })];
    stop = ofCall;
    await assert.rejects(call(plain, stop.signal), keepsReason, name);
    stop = ofClient;
    await assert.rejects(call(client), keepsReason, `${name}, by the client's signal`);
    await assert.rejects(client.info(10), keepsReason);
  }
});

test('connect keeps the reason too, and closing gives none', async (t) => {
  const { open } = await setupLibrary(t);
  await assert.rejects(open({ signal: AbortSignal.abort(REASON) }), keepsReason);
  const stop = new AbortController();
  const connecting = open({ signal: stop.signal });
  setImmediate(() => stop.abort(REASON));
  await assert.rejects(connecting, keepsReason);

  const client = await open();
  await client[Symbol.asyncDispose]();
  await assert.rejects(client.info(10), { code: 'interrupted', cause: undefined });
});
