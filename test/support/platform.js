// Options for `test` that skip it, with the reason, where it cannot run. For root, see `needsRoot` in base/host.js.
const onWindows = process.platform === 'win32';

export const needsLinux = { skip: process.platform !== 'linux' && 'this needs Linux' };
export const needsPosix = { skip: onWindows && 'this needs Unix signals, modes or a shell' };
export const needsLinks = { skip: onWindows && 'an ordinary user cannot make links on Windows' };
export const needsCase = { skip: process.platform !== 'linux' && 'names must differ by case, as on Linux' };
