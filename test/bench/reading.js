// Entries out of a large VPK, and the log of a file over many builds.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFile, rm } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { startSteam } from '../local-steam/index.js';
import { tempFolder } from '../support/folders.js';
import { Resident } from '../support/resident.js';
import { MiB } from './depots.js';
import { measure, STEAMDL, typical } from './measure.js';

export async function measureExtract(app, { user, tree, download, shape }, runs, show) {
  const extract = async (pattern, count) => {
    const out = tempFolder();
    spawnSync('sync');
    const result = await measure(
      STEAMDL,
      ['extract', app, `pak01_dir.vpk/${pattern}`, '-o', out, '--json', '-v'],
      user,
    );
    assert.equal(JSON.parse(result.stdout).added.length, count);
    await rm(out, { recursive: true });
    return result;
  };
  const [inPart, length] = [shape.entries / shape.files, Math.floor(shape.fileSize / (shape.entries / shape.files))];
  const starts = Array.from({ length: inPart / 1000 }, (_, at) => (1000 * at + 500) * length);
  const under = new Set(starts.flatMap((start) => [start, start + length - 1].map((at) => Math.floor(at / MiB))));
  const needed = shape.files * under.size + tree['pak01_dir.vpk'].chunks.length;
  const some = await extract('**/picked.bin', 100);
  const fetched = some.stderr.match(/\/chunk\//g).length;
  show('100 entries', some, `${fetched} chunks fetched, of ${needed} under them and the tree`);
  const [whole, all] = [await download(), await typical(runs, () => extract('**', shape.entries))];
  show('download', whole);
  show('all entries', all, `${(all.wall / whole.wall).toFixed(2)} times the download`);
}

export async function measureLog(show) {
  const [steam, resident, cwd, home] = [await startSteam(), new Resident(), tempFolder(), tempFolder()];
  const files = Object.fromEntries(
    Array.from({ length: 1000 }, (_, at) => [`data/${at}`, { content: 'same', container: 'zip' }]),
  );
  const app = steam.addApp({
    id: 10,
    depots: [
      { id: 11, files },
      { id: 12, files },
    ],
  });
  const manifests = [];
  const server = createServer(async ({ url }, response) => {
    if (url.includes('/manifest/')) manifests.push(url);
    const body = await readFile(join(cwd, 'mirror', url.split('?')[0])).catch(() => undefined);
    response.writeHead(body ? 200 : 404).end(body);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  for (let build = 1; build <= 500; build++) {
    app.publish({ build, depots: { 11: { ...files, 'steam.inf': `version ${build >> 1}` } } });
    assert.equal((await resident.run(['mirror', 10, '-o', 'mirror', '--no-fsync'], { steam, cwd, home })).code, 0);
    steam.log.clear();
    if (![50, 500].includes(build)) continue;
    manifests.length = 0;
    const result = await measure(
      STEAMDL,
      ['log', 10, 'steam.inf', '--from', `http://127.0.0.1:${server.address().port}`],
      { steam },
    );
    show(`${build} builds`, result, `${manifests.length} manifests fetched, ${new Set(manifests).size} distinct`);
  }
  server.close().closeAllConnections();
  await Promise.all([resident.close(), steam.close()]);
}
