// The user edits, adds, links and deletes. Each content is written once, so that its loss shows.
import * as fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { writeFiles } from '../../faults/disk.js';
import { isLarge } from '../builds.js';
import { FOLDER, isFile, isFolder, parentOf, treeAt, VOLUMES } from '../disk.js';
import { index, pick, sometimes, step } from '../step.js';
import { targetName } from '../targets.js';
import { USERS_MARK } from '../user-data.js';

const newPath = fc.constantFrom(
  'motd.txt',
  'data',
  'maps',
  'Maps',
  'maps/my.sav',
  'data/a.cfg',
  'maps/Two.bsp',
  'my.sav',
);
const linkPath = fc.constantFrom('maps', 'maps', 'data', 'server.cfg', 'big.pak', 'maps/a.cfg');

const newContent = (walk) => `${USERS_MARK} ${walk.transcript.length} `;

/** Gives the target's folder, and what is in it for the user to change. */
function look(walk, name) {
  const { root } = walk.targets[name];
  // The manual forbids editing a file that a killed run was patching.
  const isOffLimits = (path) => isLarge(path) && walk.targetsIn(root).some(({ halfPatched }) => halfPatched);
  const tree = treeAt(walk.disk, root);
  const paths = [...tree.keys()].filter((path) => !path.startsWith('mods'));
  const hasParent = (path) => parentOf(path) === '' || isFolder(tree.get(parentOf(path)) ?? FOLDER);
  return { root, tree, paths, canWrite: (path) => hasParent(path) && !isOffLimits(path) };
}

/** A `hidden` edit keeps the file's size and time, as some tools do. */
function edit(walk, { name, index, hidden }) {
  const { root, tree, paths, canWrite } = look(walk, name);
  const path = pick(
    paths.filter((one) => isFile(tree.get(one)) && canWrite(one)),
    index,
  );
  if (!path) return;
  const [location, content] = [join(walk.root, root, path), newContent(walk)];
  const { size, atimeMs, mtimeMs } = fs.statSync(location);
  const keepsTime = hidden && size >= content.length;
  walk.user(`edits ${root}/${path} to "${content}"${keepsTime ? ', at the same size and time' : ''}`, () => {
    fs.writeFileSync(location, content, { flag: keepsTime || isLarge(path) ? 'r+' : 'w' });
    if (keepsTime) fs.utimesSync(location, atimeMs / 1000, mtimeMs / 1000);
  });
}

function add(walk, { name, path }) {
  const { root, tree, canWrite } = look(walk, name);
  if (tree.has(path) || !canWrite(path)) return;
  const content = newContent(walk);
  walk.user(`adds ${root}/${path} with "${content}"`, () => writeFiles(join(walk.root, root), { [path]: content }));
}

function remove(walk, { name, index }) {
  const { root, paths } = look(walk, name);
  const path = pick(paths, index);
  if (path) walk.user(`deletes ${root}/${path}`, () => fs.rmSync(join(walk.root, root, path), { recursive: true }));
}

/** A folder moves to the volume. Anything else gives way to a link to the user's file, or to a volume that is absent. */
function link(walk, { name, path, dangling }) {
  const { root, tree, canWrite } = look(walk, name);
  if (!canWrite(path)) return;
  const kind = dangling ? 'nothing' : path.includes('.') ? 'file' : FOLDER;
  const [volume, content] = [`${VOLUMES}/${walk.transcript.length}-${kind}`, newContent(walk)];
  const [location, target] = [join(walk.root, root, path), join(walk.root, volume)];
  walk.user(`links ${root}/${path} to ${volume}`, () => {
    if (kind === 'file') fs.writeFileSync(target, content);
    else if (kind === FOLDER && tree.get(path) === FOLDER) fs.renameSync(location, target);
    else if (kind === FOLDER) fs.mkdirSync(target);
    fs.rmSync(location, { recursive: true, force: true });
    fs.mkdirSync(join(location, '..'), { recursive: true });
    fs.symlinkSync(target, location);
  });
}

export default [
  step(14, { name: targetName, index, hidden: sometimes(3) }, edit),
  step(5, { name: targetName, path: newPath }, add),
  step(3, { name: targetName, index }, remove),
  step(2, { name: targetName, path: linkPath, dangling: sometimes(8) }, link),
];
