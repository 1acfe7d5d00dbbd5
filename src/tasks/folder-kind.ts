// What a folder is, for the commands that take any.
export { holdsInstall } from '../install/mods/parts.js';
export { holdsItems, holdsMirror } from '../run/folder-kind.js';
