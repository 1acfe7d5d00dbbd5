// Options for `test` that skip it, with the reason, where it cannot run. For root, see `needsRoot` in base/host.js.
export const needsLinux = { skip: process.platform !== 'linux' && 'this needs Linux' };
export const needsPosix = { skip: process.platform === 'win32' && 'this needs Unix signals, modes or a shell' };
