import assert from 'node:assert/strict';
import { cpSync, mkdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { test } from 'node:test';
import { satisfies, subset } from 'semver';
import { PROJECT, readJson } from '../../src/packaging/tools.js';
import { runScript } from '../support/command.js';
import { tempFolder } from '../support/folders.js';
import { needsPosix } from '../support/platform.js';
import { assertExit } from '../support/setup.js';

const STEPS = ['formats/proto/generate', 'formats/lzma/generate', 'targets/generate'].map((name) => `src/${name}.js`);
const NPM = `#!/bin/sh
echo installed; mkdir -p node_modules/a; sed s/node_modules.b/absent/ package-lock.json >node_modules/.package-lock.json`;
const BUNDLE = `import fs from 'node:fs';
console.log('built');
fs.mkdirSync('dist/bundle', { recursive: true });
for (const name of ['index', 'bundle/main', 'bundle/worker']) fs.writeFileSync('dist/' + name + '.js', '');`;

const lockOf = (version) => ({
  packages: { '': {}, 'node_modules/a': { version }, 'node_modules/b': { optional: true } },
});

/** The real set-up, in a project whose npm and build steps only say that they ran. */
function smallProject() {
  const root = tempFolder();
  const write = (path, text) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text, { mode: 0o755 });
  };
  cpSync(join(PROJECT, 'src/packaging'), join(root, 'src/packaging'), { recursive: true });
  for (const path of [...STEPS, 'node_modules/typescript/bin/tsc', 'tsconfig.json', 'src/a.ts']) write(path, '');
  write('src/packaging/bundle.js', BUNDLE);
  write('tools/npm', NPM);
  write('package.json', '{ "type": "module" }');
  write('package-lock.json', JSON.stringify(lockOf('1')));
  const env = { PATH: join(root, 'tools') + delimiter + process.env.PATH };
  return { root, write, setUp: () => runScript(join(root, 'src/packaging/setup.js'), [], { env }) };
}

test('set-up does only what is stale, and prints nothing on stdout', needsPosix, async () => {
  const { root, write, setUp } = smallProject();
  const assertDoes = async (...expected) => {
    const result = await setUp();
    assertExit(result, 0);
    assert.deepEqual([result.stdout, result.stderr.match(/^(installed|built)$/gm) ?? []], ['', expected]);
  };
  await assertDoes('installed', 'built');
  utimesSync(join(root, 'src/a.ts'), 0, 2e9);
  write('src/a.generated.ts', 'made by the build');
  await assertDoes();
  rmSync(join(root, 'node_modules/a'), { recursive: true });
  await assertDoes('installed');
  write('package-lock.json', JSON.stringify(lockOf('2')));
  await assertDoes('installed', 'built');

  write(STEPS[0], 'throw new Error("a mistake")');
  assertExit(await setUp(), 1, /a mistake/);
  write(STEPS[0], '');
  await assertDoes('built');
});

test('engines admits no Node that lacks zlib.crc32, or that a dependency refuses', () => {
  const { engines } = readJson(join(PROJECT, 'package.json'));
  const { packages } = readJson(join(PROJECT, 'package-lock.json'));
  for (const version of ['20.18.3', '21.7.3', '22.1.0']) assert.ok(!satisfies(version, engines.node), version);
  for (const [name, { dev, engines: needed }] of Object.entries(packages))
    assert.ok(dev || subset(engines.node, needed?.node ?? '*'), name);
});
