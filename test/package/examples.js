import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runScript } from '../support/command.js';
import { readTree } from '../support/folders.js';
import { assertExit, setup } from '../support/setup.js';

const FILES = { 'linux64/steamclient.so': 'a library' };

/** What each example prints, in the manual's order. */
const OUTPUTS = [
  /100%\nBuild 1000 is in .*sdk\n$/,
  /^Redist 1000\nlinux64\/steamclient.so 9\n$/,
  /^interrupted: the job was cancelled\n$/,
  /^not-found: Steam has no app/,
  /code: Redist\n$/,
  /^200 127\.0\.0\.1/,
];

const TSCONFIG = {
  compilerOptions: {
    strict: true,
    skipLibCheck: false,
    module: 'nodenext',
    target: 'es2022',
    lib: ['es2023'],
    types: ['node'],
  },
  include: ['*.mts'],
};

/** Calls that give nothing, a stream, or the result of another call. */
const UNNAMED =
  "symbol | 'downloadAll' | 'checkAll' | 'lockAll' | 'mirrorAll' | 'close' | 'unhold' | 'readManifest' | 'openFile' | 'watch'";

/** A program that compiles only if each call's result has an exported type, and the types of options are strict. */
function typeChecks() {
  const types = readFileSync(new URL('../../src/library/types.ts', import.meta.url), 'utf8');
  const calls = new Set(Array.from(types.split('interface Steamdl')[1].matchAll(/^ {2}(\w+)\(/gm), ([, name]) => name));
  const named = [...calls].filter((name) => !UNNAMED.includes(`'${name}'`));
  const results = named.map((name) => `${name}: s.${name[0].toUpperCase()}${name.slice(1)}Result`);
  return `import type * as s from 'steamdl';
    declare const given: { [Call in Exclude<keyof s.Steamdl, ${UNNAMED}>]: Awaited<ReturnType<s.Steamdl[Call]>> };
    export const results: { ${results.join('; ')} } = given;
    export const options: [s.PruneMirrorOptions, s.DoctorOptions] = [{ keepLast: 2 }, { os: 'linux' }];
    // @ts-expect-error
    export const wrong: s.WorkshopOptions = { out: 1 };
    // @ts-expect-error
    export const build: string = results.lock.build;`;
}

/** Compiles the examples of docs/library.md in `folder`, where the package is installed, and runs them. */
export async function checkExamples(t, project, folder) {
  const manual = readFileSync(join(project, 'docs/library.md'), 'utf8');
  const examples = Array.from(manual.matchAll(/^```(?:ts|js)\r?\n(.*?)^```/gms), ([, code]) => code);
  assert.equal(examples.length, OUTPUTS.length);
  for (const [index, code] of examples.entries()) writeFileSync(join(folder, `example-${index}.mts`), code);
  writeFileSync(join(folder, 'types.mts'), typeChecks());
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(TSCONFIG));
  // Only Node's types are lent: a user has none of this project's other development packages.
  mkdirSync(join(folder, 'node_modules/@types'), { recursive: true });
  symlinkSync(join(project, 'node_modules/@types/node'), join(folder, 'node_modules/@types/node'), 'junction');
  assertExit(await runScript(join(project, 'node_modules/typescript/bin/tsc'), ['-p', folder]), 0);

  const { steam, cwd, home } = await setup(t);
  steam.addApp({ id: 1007, name: 'Redist', depots: [{ id: 1006, files: FILES }] });
  const account = steam.addAccount({ name: 'alice', password: 'hunter2', guard: 'emailCode' });
  const options = { steam, cwd, home, env: { STEAM_PASSWORD: 'hunter2' }, input: `${account.emailCode}\n` };
  for (const [index, output] of OUTPUTS.entries()) {
    const result = await runScript(join(folder, `example-${index}.mjs`), [], options);
    assertExit(result, 0, /^$/);
    assert.match(result.stdout, output);
  }
  assert.deepEqual(readTree(join(cwd, 'sdk')), FILES);
  assert.equal(readFileSync(join(cwd, 'steamclient.so'), 'utf8'), 'a library');
  assert.ok(JSON.parse(readFileSync(join(cwd, 'alice.json'))).refreshToken);
}
