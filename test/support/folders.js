import { isUtf8 } from 'node:buffer';
import { hash } from 'node:crypto';
import {
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  rmSync,
  statSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

let root;

/** A new empty folder, removed when the process exits. */
export function tempFolder() {
  if (!root) {
    root = realpathSync(mkdtempSync(join(tmpdir(), 'steamdl-test-')));
    process.on('exit', () => rmSync(root, { recursive: true, force: true }));
  }
  return mkdtempSync(join(root, 'folder-'));
}

/** Short text stays readable in a failed assertion; anything else is compared by its hash. */
function comparable(content) {
  const bytes = Buffer.from(content);
  return bytes.length <= 1000 && isUtf8(bytes)
    ? bytes.toString()
    : `${bytes.length} bytes, SHA-1 ${hash('sha1', bytes)}`;
}

function entriesOf(folder, prefix) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const location = join(folder, entry.name);
    const path = prefix + entry.name;
    if (path === '.steamdl') return [];
    if (entry.isSymbolicLink()) return [[path, { link: readlinkSync(location) }]];
    if (!entry.isDirectory()) return [[path, comparable(readFileSync(location))]];
    const inside = entriesOf(location, `${path}/`);
    return inside.length > 0 ? inside : [[path, { directory: true }]];
  });
}

/** `{ path: content | { link } | { directory: true } }`, without `.steamdl`. Only empty folders get an entry. */
export const readTree = (folder) => (existsSync(folder) ? Object.fromEntries(entriesOf(folder, '')) : {});

/** What `readTree` gives once these files, as declared to the local Steam, are installed. */
export function treeOf(files) {
  const isParent = (folder) => Object.keys(files).some((path) => path.startsWith(`${folder}/`));
  const expected = Object.entries(files).flatMap(([path, file]) => {
    if (typeof file === 'string' || file instanceof Uint8Array) return [[path, comparable(file)]];
    if (file.directory) return isParent(path) ? [] : [[path, { directory: true }]];
    return [[path, file.link ? { link: file.link } : comparable(file.content ?? '')]];
  });
  return Object.fromEntries(expected);
}

export const isExecutable = (path) => (statSync(path).mode & 0o100) !== 0;
