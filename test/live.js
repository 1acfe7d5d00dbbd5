// An opt-in check against the real Steam: npm run test:live. With STEAMDL_API_URL it checks that Steam instead.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { tempFolder } from './support/folders.js';

if (process.env.CI) throw new Error('The live check contacts Steam, so it does not run where CI is set.');

const STEAMDL = fileURLToPath(new URL('../bin/steamdl.js', import.meta.url));
/** The Steamworks SDK redistributable is small, and free to anonymous users. */
const APP = 1007;
const LINUX_DEPOT = 1006;

for (const transport of ['websocket', 'tcp']) {
  describe(`anonymously, by ${transport}`, () => {
    const env = { ...process.env, STEAMDL_HOME: tempFolder() };
    const out = tempFolder();
    const download = ['download', APP, '--os', 'linux', '-o', out];
    let files = [];

    function run(...args) {
      const all = [STEAMDL, ...args.map(String), '--anonymous', '--transport', transport, '--json', '--verbose'];
      const options = { env, cwd: tempFolder(), encoding: 'utf8', timeout: 600_000, maxBuffer: 2 ** 26 };
      const { status, stdout, stderr } = spawnSync(process.execPath, all, options);
      const advice = transport === 'tcp' && status === 5 ? 'Some networks and regions refuse TCP altogether.\n' : '';
      assert.equal(status, 0, `${advice}${stderr}${stdout}`);
      return JSON.parse(stdout);
    }

    test('info lists the public branch and selects the Linux depot', () => {
      const { branches, depots } = run('info', APP, '--os', 'linux');
      assert.ok(branches.some(({ name, build }) => name === 'public' && build > 0));
      assert.ok(depots.some(({ id, manifest, selected }) => id === LINUX_DEPOT && selected && /^\d+$/.test(manifest)));
    });

    test('manifest lists files by their clear names', () => {
      files = run('manifest', APP, LINUX_DEPOT).files.filter(({ type, size }) => type === 'file' && size > 0);
      assert.ok(files.some(({ path }) => path.endsWith('steamclient.so')));
    });

    test('download writes every file as the manifest describes it', () => {
      assert.ok(run(...download).targets[0].bytes.downloaded > 0);
      assert.notEqual(files.length, 0);
      for (const { path, sha1 } of files) assert.equal(hash('sha1', readFileSync(join(out, path))), sha1, path);
    });

    test('a second run fetches nothing', () => {
      const [{ changed, bytes }] = run(...download).targets;
      assert.deepEqual([changed, bytes.downloaded], [false, 0]);
    });
  });
}
