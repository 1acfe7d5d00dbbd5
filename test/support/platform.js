// Options for `test` that skip it, with the reason, where it cannot run. For root, see `needsRoot` in base/host.js.
import { existsSync } from 'node:fs';
import { tempFolder } from './folders.js';

const onWindows = process.platform === 'win32';
const ignoresCase = () => existsSync(tempFolder().toUpperCase());

export const needsLinux = { skip: process.platform !== 'linux' && 'this needs Linux' };
export const needsPosix = { skip: onWindows && 'this needs Unix signals, modes or a shell' };
export const needsLinks = { skip: onWindows && 'an ordinary user cannot make links on Windows' };
export const needsCase = { skip: ignoresCase() && 'this needs a disk that tells upper from lower case' };
