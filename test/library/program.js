// Leaves all that it can under way, and never calls process.exit.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'steamdl';

const [out] = process.argv.slice(2);

await assert.rejects(connect({ username: 'nobody', password: 'wrong' }), { code: 'auth' });

const client = await connect();
await client.download(10, { out });
await client.openFile(10, 11, 'a.txt');
await once(await client.openFile(10, 11, 'data/big.bin'), 'readable');
await client.close();
await client.close();

const hasty = await connect();
const interrupted = assert.rejects(hasty.download(10, { out }), { code: 'interrupted' });
await hasty.close();
await interrupted;

process.on('exit', () =>
  assert.deepEqual(
    process.getActiveResourcesInfo().filter((name) => /TCP|Timeout/.test(name)),
    [],
  ),
);
