import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { parseConfig } from '#dist/targets/config-text.js';
import { childEnvironment } from '../support/command.js';
import { tempFolder } from '../support/folders.js';
import { needsPosix } from '../support/platform.js';
import { shareProcesses } from '../support/setup.js';
import { setupMirror, version, wholeBuilds, writeConfig } from './helpers.js';

shareProcesses();

const STEAMDL = fileURLToPath(new URL('../../bin/steamdl.js', import.meta.url));
const read = (page) => readFileSync(new URL(`../../docs/${page}.md`, import.meta.url), 'utf8');
const block = (page, start) =>
  read(page)
    .split(/^```\w*\n/m)
    .find((text) => text.startsWith(start));

test("the manual's steamdl.json is valid", () => {
  assert.equal(parseConfig(block('targets', '{\n  "targets"')).targets.length, 2);
});

test(
  "the manual's shell script mirrors a new build, rests when there is none, and passes a failure on",
  needsPosix,
  async (t) => {
    const { steam, cwd, home, root } = await setupMirror(t, { files: version(0) });
    const bin = tempFolder();
    writeFileSync(join(bin, 'steamdl'), `#!/bin/sh\nexec "${process.execPath}" "${STEAMDL}" "$@"\n`, { mode: 0o755 });
    writeFileSync(join(cwd, 'update-mirror.sh'), block('checking', '#!/bin/sh'));
    const env = childEnvironment({ steam, home, env: { PATH: bin + delimiter + process.env.PATH } });
    const script = () => promisify(execFile)('sh', ['update-mirror.sh', root], { cwd, env });

    writeConfig(cwd, { targets: [{ app: 10, out: 'servers/{app}' }] });
    assert.match((await script()).stdout, /Mirrored/);
    assert.deepEqual(wholeBuilds(root), [1000]);
    steam.log.clear();
    assert.match((await script()).stdout, /up to date/);
    assert.equal(steam.received('ClientLogon').length, 1);
    writeConfig(cwd, { targets: [{ app: 999 }] });
    await assert.rejects(script(), { code: 4 });
  },
);
