import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { INPUTS } from '../../src/packaging/action/inputs.js';
import { readTree } from '../support/folders.js';
import { assertExit, setup } from '../support/setup.js';
import { act, declared } from './runner.js';

function assertOutputs(result, changed, build) {
  assertExit(result, 0);
  assert.deepEqual(Object.keys(result.outputs), declared('outputs'));
  assert.deepEqual([result.outputs.changed, result.outputs.build], [String(changed), String(build)]);
}

test('action.yml declares the inputs that the action reads', () => assert.deepEqual(declared('inputs'), INPUTS));

test('the action checks, downloads and mirrors, and tells whether anything changed', async (t) => {
  const user = await setup(t, { files: { a: 'a', b: 'b', c: 'c' } });
  const target = { app: 10, out: 'out' };
  assertOutputs(await act(user, { ...target, command: 'check' }), true, 1000);
  assertOutputs(
    await act(user, { ...target, include: 'a\r\n\n  b\n', verify: false, args: '--retries\n2' }),
    true,
    1000,
  );
  assert.deepEqual(readTree(user.out), { a: 'a', b: 'b' });
  assertOutputs(await act(user, { out: '.', 'working-directory': 'out' }), false, 1000);
  assertOutputs(await act(user, { ...target, command: 'check' }), false, 1000);

  user.steam.addApp({ id: 20, build: 2000, depots: [{ id: 21, files: { d: 'd' } }] });
  const mirrored = await act(user, { command: 'mirror', app: '10\n20', out: 'mirror', 'with-keys': true });
  assertOutputs(mirrored, true, '1000\n2000');
  assert.match(mirrored.outputs.path, /^.*[\\/]mirror\n.*[\\/]mirror$/);
  assert.equal(JSON.parse(mirrored.outputs.json).targets[1].app, 20);
  assert.equal(readdirSync(join(user.cwd, 'mirror/.keys')).length, 2);
});

test('the action pins a build and extracts from it, and tells whether anything changed', async (t) => {
  const user = await setup(t, { files: { a: 'a', b: 'b' } });
  const lock = { command: 'lock', app: 10 };
  const extract = { command: 'extract', app: 10, files: 'a\nb', out: 'out', locked: true, delete: true };
  const pinned = await act(user, lock);
  assertOutputs(pinned, true, 1000);
  assert.equal(pinned.outputs.path, join(user.cwd, 'steamdl.lock'));
  assertOutputs(await act(user, lock), false, 1000);
  const build = user.app.publish({ depots: { 11: { a: 'a' } } });
  const extracted = await act(user, extract);
  assertOutputs(extracted, true, 1000);
  assert.deepEqual([extracted.outputs.path, readTree(user.out)], [user.out, { a: 'a', b: 'b' }]);
  assertOutputs(await act(user, lock), true, build);
  const failed = await act(user, { ...extract, strict: true });
  assertExit(failed, 4);
  assert.equal(failed.outputs.changed, 'false');
  assertOutputs(await act(user, extract), true, build);
  assert.deepEqual(readTree(user.out), { a: 'a' });
});

const anyName = { skip: process.platform === 'win32' && 'Windows does not allow such a name' };

test('an input is data: no shell, flag, output or workflow command comes of it', anyName, async (t) => {
  const user = await setup(t, { files: { a: 'a' } });
  const out = `--help "$(touch one)" \`touch two\`'; touch three #\nEOF\nchanged=false\n::error::forged`;
  const result = await act(user, { app: 10, out });
  assertOutputs(result, true, 1000);
  assert.deepEqual([readdirSync(user.cwd), readTree(join(user.cwd, out))], [[out], { a: 'a' }]);
  assert.equal(result.outputs.path, join(user.cwd, out));
  assert.deepEqual(result.commands, []);

  const failed = await act(user, { app: 10, branch: '##[warning]forged\n::warning::forged %0A' });
  assertExit(failed, 4);
  assert.equal(failed.commands.length, 1);
  assert.match(failed.commands[0], /^::error::.*forged %250A/);
  assertExit(await act(user, { app: '--version' }), 4);
});

test('a token and a branch password are used, and reach the log only to be masked', async (t) => {
  const user = await setup(t, { files: { a: 'a' } });
  const build = user.app.publish({ branch: 'beta', password: 'open sesame', depots: { 11: { a: 'beta' } } });
  const token = user.steam.addAccount({ name: 'alice' }).issueToken();
  const result = await act(user, { app: 10, branch: 'beta', token, 'branch-password': 'open sesame', args: '-v' });
  assertOutputs(result, true, build);
  assert.equal(user.steam.received('ClientLogon')[0].body.access_token, token);
  const showing = result.stdout.split('\n').filter((line) => line.includes(token) || line.includes('sesame'));
  assert.deepEqual(showing, [`::add-mask::${token}`, '::add-mask::open sesame']);
});

test('an input that makes no sense fails the step, and is named', async () => {
  for (const [inputs, message] of [
    [{ command: 'logout' }, /"command" must be one of/],
    [{ files: 'a' }, /"files" is only for extract/],
    [{ command: 'extract', app: '10\n20', files: 'a', out: 'out' }, /exactly one "app"/],
    [{ locked: 'yes' }, /"locked" must be true or false/],
    [{ command: 'mirror', app: 'prune' }, /"prune" is not an app/],
    [{ 'working-directory': 'absent' }, /absent does not exist/],
  ]) {
    const result = await act({}, inputs);
    assertExit(result, 1);
    assert.match(result.commands.join(), message);
  }
});
