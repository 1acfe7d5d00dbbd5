// What the disk holds, as one short text for each path: `folder`, `link to <target>`, or the file's content.
import { hash } from 'node:crypto';
import { lstatSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join, sep } from 'node:path';

export const FOLDER = 'folder';
const LINK = 'link to ';
/** The user's links all lead into this folder, beside the install. */
export const VOLUMES = 'volumes';

export const linkTo = (target) => LINK + target;
export const isLink = (content) => content?.startsWith(LINK) ?? false;
export const isUsersLink = (content) => content?.startsWith(linkTo(VOLUMES)) ?? false;
export const isFile = (content) => content !== undefined && content !== FOLDER && !isLink(content);
export const isFolder = (content) => content === FOLDER || (isUsersLink(content) && content.endsWith(FOLDER));

export const isInternal = (path) => /(^|\/)\.steamdl/.test(path);
export const isBackup = (path) => path.includes('.steamdl/backup/');
export const isUnder = (path, folder) => path.startsWith(`${folder}/`);
export const overlap = (a, b) => a === b || isUnder(a, b) || isUnder(b, a);
export const parentOf = (path) => path.slice(0, Math.max(path.lastIndexOf('/'), 0));

export function contentOf(bytes) {
  if (bytes.length <= 60) return bytes.toString('latin1');
  return `${bytes.toString('latin1', 0, 12)}... (${hash('sha1', bytes).slice(0, 8)})`;
}

/** `contents` has every path under `root`, and `stamps` the modes and times of the files. */
export function snapshot(root) {
  const [contents, stamps] = [new Map(), new Map()];
  const visit = (prefix) => {
    for (const name of readdirSync(join(root, prefix)).sort()) {
      const [path, location] = [prefix + name, join(root, prefix, name)];
      const stats = lstatSync(location);
      if (stats.isDirectory()) {
        contents.set(path, FOLDER);
        visit(`${path}/`);
      } else if (stats.isSymbolicLink()) {
        contents.set(path, linkTo(readlinkSync(location).replace(root + sep, '')));
      } else {
        contents.set(path, contentOf(readFileSync(location)));
        stamps.set(path, `${stats.mode} ${stats.mtimeMs}`);
      }
    }
  };
  visit('');
  return { contents, stamps };
}

/** One folder of a snapshot as a game sees it: through the user's links, and without `.steamdl`. */
export function treeAt(disk, folder) {
  const entries = [...disk.contents].flatMap(([location, content]) => {
    if (!isUnder(location, folder) || isInternal(location)) return [];
    const path = location.slice(folder.length + 1);
    const linked = isUsersLink(content) ? [...treeAt(disk, content.slice(LINK.length))] : [];
    return [[path, content], ...linked.map(([inner, found]) => [`${path}/${inner}`, found])];
  });
  return new Map(entries);
}
