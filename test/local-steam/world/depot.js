import { randomBytes } from 'node:crypto';
import { adler32, randomId, sha1 } from '../wire/bytes.js';
import { encrypt } from '../wire/ciphers.js';
import { pack, zip } from '../wire/containers.js';
import { writeManifest } from '../wire/manifest.js';

export const FileFlag = { userConfig: 1, executable: 32, directory: 64, installScript: 256, symlink: 512 };

const FULL_CHUNK_BYTES = 1024 * 1024;
const NO_HASH = '0'.repeat(40);
const CREATED = 1_700_000_000;

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/** One depot's key, manifests and chunks. */
export class Depot {
  /** Encrypted bodies by chunk id, as the CDN serves them. */
  chunks = new Map();
  manifests = new Map();
  /** The current manifest of each branch. */
  heads = new Map();
  /** The apps under which Steam grants this depot's key and request codes. */
  apps = new Set();

  constructor({ id, key = randomBytes(32), chunkSize = FULL_CHUNK_BYTES, container, clearNames, codeOnlyUnder }) {
    Object.assign(this, { id, key, chunkSize, container, clearNames, codeOnlyUnder });
  }

  addChunk(content, container = this.container) {
    const id = sha1(content).toString('hex');
    if (!this.chunks.has(id)) this.chunks.set(id, encrypt(this.key, pack(content, container)));
    return { id, size: content.length, compressedSize: this.chunks.get(id).length, adler32: adler32(content) };
  }

  /** A `withheld` manifest exists, but its request code is 0. */
  addManifest(tree, { id = randomId(), created = CREATED, withheld = false } = {}) {
    const files = Object.entries(tree).map(([path, entry]) => this.#addFile(path, entry));
    const unique = new Map(files.flatMap((file) => file.chunks).map((chunk) => [chunk.id, chunk.compressedSize]));
    const totals = { size: sum(files.map((file) => file.size)), downloadSize: sum([...unique.values()]) };
    const fields = { depot: this.id, id, created, files, uniqueChunks: unique.size, ...totals };
    const body = zip(writeManifest(fields, this.clearNames ? undefined : this.key));
    return this.addRawManifest(id, body, { ...fields, withheld });
  }

  /** `body` is served as it is, so it is normally a zip. */
  addRawManifest(id, body, details = {}) {
    const manifest = { id, body, size: 0, downloadSize: 0, files: [], branches: new Set(), ...details };
    this.manifests.set(id, manifest);
    return manifest;
  }

  setHead(branch, manifest) {
    manifest.branches.add(branch);
    this.heads.set(branch, manifest);
  }

  manifest(branch = 'public') {
    return this.heads.get(branch);
  }

  /** The ids of a file's chunks, in offset order. */
  chunkIds(path, branch) {
    const file = this.manifest(branch).files.find((candidate) => candidate.path === path);
    return file.chunks.map((chunk) => chunk.id);
  }

  #addFile(path, entry) {
    const file = typeof entry === 'string' || entry instanceof Uint8Array ? { content: entry } : entry;
    const content = Buffer.from(file.content ?? '');
    let size = 0;
    const chunks = (file.chunks ?? this.#split(content, file)).map((chunk) => {
      size += chunk.size;
      return { offset: size - chunk.size, ...chunk };
    });
    return {
      path,
      chunks,
      size: file.size ?? size,
      sha1: file.sha1 ?? (content.length > 0 ? sha1(content).toString('hex') : NO_HASH),
      flags: (file.flags ?? 0) | (file.directory ? FileFlag.directory : 0) | (file.link ? FileFlag.symlink : 0),
      link: file.link,
    };
  }

  #split(content, { chunkSize = this.chunkSize, container }) {
    const containers = [container].flat();
    return Array.from({ length: Math.ceil(content.length / chunkSize) }, (_, index) =>
      this.addChunk(
        content.subarray(index * chunkSize, (index + 1) * chunkSize),
        containers[index % containers.length],
      ),
    );
  }
}
