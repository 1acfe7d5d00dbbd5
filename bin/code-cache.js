// Keeps V8's bytecode for a script beside it, so that the next run need not compile. Whoever can write there can change
// the script itself, so the cache is as trustworthy. One that is missing, stale, damaged or unwritable costs only time.
const { accessSync, constants, readFileSync, renameSync, rmSync, writeFileSync } = require('node:fs');
const { createRequire } = require('node:module');
const { dirname } = require('node:path');
const { setFlagsFromString } = require('node:v8');
const { Script } = require('node:vm');
const { crc32 } = require('node:zlib');

const SEAL_BYTES = 4;

/** V8 compares only the length of the source, and trusts the bytecode blindly. */
const sealOf = (source, bytecode) => crc32(bytecode, crc32(source));

function read(path, source) {
  try {
    const cache = readFileSync(path);
    const bytecode = cache.subarray(0, -SEAL_BYTES);
    return cache.readUInt32LE(bytecode.length) === sealOf(source, bytecode) ? bytecode : undefined;
  } catch {
    return undefined;
  }
}

/** V8 compiles a function when it is first called, and a cache holds only what is compiled. */
function compileWhole(text, filename) {
  setFlagsFromString('--no-lazy');
  try {
    // With the same offset, V8 would answer with the script that it has compiled already.
    return new Script(text, { filename, columnOffset: 1 });
  } finally {
    setFlagsFromString('--lazy');
  }
}

function write(path, source, compile) {
  const temporary = `${path}.${process.pid}`;
  try {
    accessSync(dirname(path), constants.W_OK);
    const bytecode = compile().createCachedData();
    const seal = Buffer.alloc(SEAL_BYTES);
    seal.writeUInt32LE(sealOf(source, bytecode));
    try {
      writeFileSync(temporary, Buffer.concat([bytecode, seal]), { mode: 0o644 });
      renameSync(temporary, path);
    } finally {
      rmSync(temporary, { force: true });
    }
  } catch {
    // As in an installation that belongs to another user.
  }
}

/** `require` for a bundle. */
exports.requireCached = (filename) => {
  const source = readFileSync(filename);
  const path = `${filename}.${process.version}-${process.platform}-${process.arch}.cache`;
  const cachedData = read(path, source);
  const text = `(function (module, require, __filename) {${source}\n})`;
  const script = new Script(text, { filename, cachedData });
  const module = {};
  script.runInThisContext()(module, createRequire(filename), filename);
  if (!cachedData || script.cachedDataRejected) write(path, source, () => compileWhole(text, filename));
  return module.exports;
};
