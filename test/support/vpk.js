import { crc32 } from 'node:zlib';

const text = (value) => Buffer.concat([Buffer.from(value || ' ', 'latin1'), Buffer.of(0)]);
const u32 = (...values) => Buffer.from(new Uint32Array(values).buffer);

/**
 * The files of an archive, by name: `<stem>_dir.vpk` and its parts. `entries` maps paths to a content, or to
 * `{ content, preload, part, crc, length }`. With `part: null` the bytes lie in the directory file. A path's characters are its bytes.
 */
export function packVpk(stem, entries, { version = 2 } = {}) {
  const [tree, parts] = [new Map(), new Map()];
  const child = (map, key) => map.get(key) ?? map.set(key, new Map()).get(key);
  for (const [path, given] of Object.entries(entries)) {
    const { content, preload = 0, part = 0, crc, length } = given.content === undefined ? { content: given } : given;
    const [bytes, slash] = [Buffer.from(content), path.lastIndexOf('/')];
    const [, name, extension = ''] = /^(.*?)(?:\.([^.]+))?$/s.exec(path.slice(slash + 1));
    const [head, rest] = [bytes.subarray(0, preload), bytes.subarray(preload)];
    const data = parts.get(part) ?? parts.set(part, { size: 0, pieces: [] }).get(part);
    const record = Buffer.alloc(18, 0xff);
    u32(crc ?? crc32(bytes), head.length + 2 ** 16 * (part ?? 0x7fff), data.size, length ?? rest.length).copy(record);
    data.pieces.push(rest);
    data.size += length ?? rest.length;
    child(child(tree, extension), path.slice(0, Math.max(slash, 0))).set(name, Buffer.concat([record, head]));
  }
  const list = (map) =>
    Buffer.concat([
      ...[...map].flatMap(([key, value]) => [text(key), value instanceof Map ? list(value) : value]),
      Buffer.of(0),
    ]);
  const [listed, own] = [list(tree), Buffer.concat(parts.get(null)?.pieces ?? [])];
  const header = u32(0x55aa1234, version, listed.length, ...(version === 2 ? [own.length, 0, 0, 0] : []));
  parts.delete(null);
  return Object.fromEntries([
    [`${stem}_dir.vpk`, Buffer.concat([header, listed, own])],
    ...[...parts].map(([part, { pieces }]) => [`${stem}_${String(part).padStart(3, '0')}.vpk`, Buffer.concat(pieces)]),
  ]);
}
