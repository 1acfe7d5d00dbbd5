import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { removeFile, removeTreeSync } from '#dist/base/remove.js';
import { PROJECT } from '../../src/packaging/tools.js';
import { tempFolder } from '../support/folders.js';

test('removal follows no link, takes any name, and keeps the codes of errors', () => {
  const [root, outside] = [tempFolder(), tempFolder()];
  writeFileSync(join(outside, 'save'), 'mine');
  const tree = join(root, 'Spiel-ü-游戏');
  mkdirSync(join(tree, 'deep'), { recursive: true });
  writeFileSync(join(tree, 'deep/é'), '');
  if (process.platform === 'linux') writeFileSync(Buffer.concat([Buffer.from(`${tree}/`), Buffer.of(0xff)]), '');
  for (const link of [join(tree, 'inner'), join(root, 'top'), join(root, 'single')])
    symlinkSync(outside, link, 'junction');
  symlinkSync(join(root, 'absent'), join(root, 'dangling'), 'junction');

  assert.throws(() => removeFile(tree), { code: /^(EISDIR|EPERM)$/ });
  for (const name of ['single', 'dangling', 'absent']) removeFile(join(root, name));
  for (const path of [tree, join(root, 'top'), join(root, 'absent'), join(outside, 'save/under')]) removeTreeSync(path);
  assert.deepEqual(readdirSync(root), []);
  assert.ok(existsSync(join(outside, 'save')));
});

test('the product never calls rmSync, which differs between versions of Node', () => {
  const source = join(PROJECT, 'src');
  const callers = readdirSync(source, { recursive: true }).filter(
    (path) => path.endsWith('.ts') && /\brmSync\(/.test(readFileSync(join(source, path), 'utf8')),
  );
  assert.deepEqual(callers, []);
});
