// A preload that makes the n-th file operation under a folder go wrong, in whichever thread and form it is called.
// FAULT, or what `arm` is given, is `{ root, log, kind, n, only, simulated }`, where `only` counts one operation alone.
// Each operation struck is added to `log`; with no kind, each operation is.
// A `simulated` kill spares the process and refuses every later change, so it leaves the same files, less the lock.
const fs = require('node:fs');
const { syncBuiltinESMExports } = require('node:module');
const os = require('node:os');
const { relative, resolve, sep } = require('node:path');
const { getEnvironmentData, isMainThread, setEnvironmentData } = require('node:worker_threads');
const { KINDS, OPERATIONS, WHOLE_WRITES } = require('./kinds.cjs');

const { openSync, closeSync, writeSync, writeFileSync, appendFileSync } = fs;
let { root, log, kind, n, only, simulated, counter } = getEnvironmentData('fault') ?? {};

/** Holds for this thread, and for those started later, which share its count. */
function arm(fault = {}) {
  const shared = { ...fault, counter: new Int32Array(new SharedArrayBuffer(4)) };
  setEnvironmentData('fault', shared);
  ({ root, log, kind, n, only, simulated, counter } = shared);
}

if (isMainThread && process.env.FAULT) arm(JSON.parse(process.env.FAULT));

/** What each open descriptor or FileHandle was opened as. */
const opened = new Map();
let tearing = false;

function pathOf(file) {
  const path = typeof file === 'string' ? resolve(file) : opened.get(file);
  return root && path && `${path}${sep}`.startsWith(root + sep) ? path : undefined;
}

function isForWriting(flags) {
  return typeof flags === 'number'
    ? (flags & (fs.constants.O_WRONLY | fs.constants.O_RDWR)) !== 0
    : /[wa+]/.test(flags);
}

/** These come by the clock, and would shift the count from one run to the next. */
const isHeartbeat = (operation, path) => /^(stat|truncate|utimes)$/.test(operation) && isLock(path);
const isLock = (path) => path.includes(`${sep}locks${sep}`);

/** The lock must go, as it would count for as long as the process lives. */
const isAfterKill = (operation, path) =>
  simulated && path && !tearing && counter[0] >= n && KINDS.kill.strikes.includes(operation) && !isLock(path);

function isStruck(operation, path) {
  if (tearing || !path || isHeartbeat(operation, path) || (simulated && isLock(path))) return false;
  const fault = KINDS[kind];
  if (fault) {
    if (!fault.strikes.includes(operation) || (only && operation !== only)) return false;
    const count = Atomics.add(counter, 0, 1) + 1;
    if (fault.lasts ? count < n : count !== n) return false;
  }
  const file = openSync(log, 'a');
  writeSync(file, `${operation} ${relative(root, path)}\n`);
  closeSync(file);
  return Boolean(fault);
}

/** The arguments of a `write` or `writev` of the first half. */
function halved([file, data, ...rest]) {
  const callback = rest.filter((arg) => typeof arg === 'function');
  const [first, second, third] = rest.filter((arg) => typeof arg !== 'function');
  const half = (length) => Math.ceil(length / 2);
  if (Array.isArray(data)) return [file, [data[0].subarray(0, half(data[0].length))], ...rest];
  if (typeof data === 'string') {
    const bytes = Buffer.from(data, second ?? 'utf8');
    return [file, bytes, 0, half(bytes.length), first ?? null, ...callback];
  }
  const place = first && typeof first === 'object' ? first : { offset: first, length: second, position: third };
  const offset = place.offset ?? 0;
  return [file, data, offset, half(place.length ?? data.byteLength - offset), place.position ?? null, ...callback];
}

/** A write that fails, or is killed, has got halfway. */
function tear(operation, [file, data, ...rest]) {
  const target = file.fd ?? file;
  tearing = true;
  try {
    if (operation === 'write') writeSync(...halved([target, data, ...rest.filter((arg) => typeof arg !== 'function')]));
    if (WHOLE_WRITES.includes(operation)) {
      const write = operation === 'writeFile' ? writeFileSync : appendFileSync;
      write(target, data.slice(0, data.length >> 1), typeof rest[0] === 'function' ? undefined : rest[0]);
    }
  } catch {
    // It would have failed of itself.
  } finally {
    tearing = false;
  }
}

/** As Node's own, which names no path where it was given a descriptor. */
function systemError(syscall, [path, dest]) {
  const { code } = KINDS[kind];
  const paths = typeof path === 'string' && { path, ...(/^(rename|copyFile|(sym)?link)$/.test(syscall) && { dest }) };
  return Object.assign(new Error(`${code}: ${syscall}`), { code, errno: -os.constants.errno[code], syscall, ...paths });
}

/** Gives the call as the fault leaves it. `fail` delivers an error in the way of the call's form. */
function intercept(name, args, proceed, fail) {
  const operation = name === 'open' && typeof args[1] !== 'function' && isForWriting(args[1] ?? 'r') ? 'create' : name;
  const path = pathOf(/^(symlink|link|copyFile|cp)$/.test(name) ? args[1] : args[0]);
  if (isAfterKill(operation, path)) return fail(new Error('Killed.'));
  if (!isStruck(operation, path)) return proceed(args);
  if (kind === 'short') return proceed(halved(args));
  if (kind !== 'EPERM') tear(operation, args);
  if (kind !== 'kill') return fail(systemError(name, args));
  if (simulated) return fail(new Error('Killed.'));
  process.kill(process.pid, 'SIGKILL');
}

const raise = (error) => {
  throw error;
};
const reject = (error) => Promise.reject(error);

function wrap(api, name, wrapper) {
  const original = api[name];
  if (!original) return;
  const wrapped = (...args) => wrapper(args, (given) => original.apply(api, given));
  // These hold `native`, and the names that `promisify` gives to results.
  for (const key of Reflect.ownKeys(original))
    if (!(key in wrapped) && key !== 'prototype') wrapped[key] = original[key];
  api[name] = wrapped;
}

function remember(file, path) {
  opened.set(file, pathOf(path));
  return file;
}

const HANDLE_METHODS = { sync: 'fsync', datasync: 'fdatasync', chmod: 'fchmod', utimes: 'futimes' };

function watchHandle(handle, path) {
  for (const method of [
    'read',
    'readFile',
    'write',
    'writev',
    'truncate',
    ...WHOLE_WRITES,
    ...Object.keys(HANDLE_METHODS),
  ]) {
    wrap(handle, method, (args, call) =>
      intercept(HANDLE_METHODS[method] ?? method, [handle, ...args], (given) => call(given.slice(1)), reject),
    );
  }
  return remember(handle, path);
}

wrap(fs, 'openSync', (args, call) => remember(call(args), args[0]));
wrap(fs, 'open', (args, call) =>
  call([...args.slice(0, -1), (error, file) => args.at(-1)(error, remember(file, args[0]))]),
);
wrap(fs.promises, 'open', async (args, call) => watchHandle(await call(args), args[0]));
for (const name of ['close', 'closeSync']) {
  wrap(fs, name, (args, call) => {
    opened.delete(args[0]);
    return call(args);
  });
}

for (const name of OPERATIONS) {
  wrap(fs, `${name}Sync`, (args, call) => intercept(name, args, call, raise));
  wrap(fs, name, (args, call) => intercept(name, args, call, (error) => process.nextTick(args.at(-1), error)));
  wrap(fs.promises, name, (args, call) => intercept(name, args, call, reject));
}
// One worker costs less than several, and keeps the operations in much the same order.
os.availableParallelism = () => 1;
syncBuiltinESMExports();

// For a process that runs one command after another.
globalThis.armFault = arm;
