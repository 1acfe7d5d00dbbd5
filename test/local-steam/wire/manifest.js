import { randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { join, sha1, u32 } from './bytes.js';
import { encrypt } from './ciphers.js';
import { encode, schema } from './schemas.js';

const MAGIC = { payload: 0x71f617d0, metadata: 0x1f4812be, signature: 0x1b81b817, end: 0x32c415ab };

const withLength = (bytes) => join(u32(bytes.length), bytes);
const withBackslashes = (path) => path.replaceAll('/', '\\');

function encryptName(key, name) {
  return encrypt(key, Buffer.from(`${name}\0`))
    .toString('base64')
    .replace(/.{1,64}/g, '$&\n');
}

function mappingOf(file, writeName) {
  const name = withBackslashes(file.path);
  // Steam lists chunks by hash, so a client that trusts their order corrupts the file.
  const chunks = file.chunks.toSorted((a, b) => a.id.localeCompare(b.id));
  return {
    filename: writeName(name),
    size: file.size,
    flags: file.flags,
    sha_filename: sha1(name.toLowerCase()),
    sha_content: Buffer.from(file.sha1, 'hex'),
    linktarget: file.link ? writeName(withBackslashes(file.link)) : '',
    chunks: chunks.map((chunk) => ({
      sha: Buffer.from(chunk.id, 'hex'),
      crc: chunk.adler32,
      offset: chunk.offset,
      cb_original: chunk.size,
      cb_compressed: chunk.compressedSize,
    })),
  };
}

/** A manifest in the protobuf form, not yet zipped. Without a key the names stay clear. */
export function writeManifest({ depot, id, created, files, size, downloadSize, uniqueChunks }, key) {
  const writeName = key ? (name) => encryptName(key, name) : (name) => name;
  const mappings = files.map((file) => mappingOf(file, writeName));
  const payload = withLength(encode(schema('ContentManifestPayload'), { mappings }));
  const metadata = encode(schema('ContentManifestMetadata'), {
    depot_id: depot,
    gid_manifest: id,
    creation_time: created,
    filenames_encrypted: Boolean(key),
    cb_disk_original: size,
    cb_disk_compressed: downloadSize,
    unique_chunks: uniqueChunks,
    crc_encrypted: key ? crc32(payload) : 0,
    crc_clear: key ? 0 : crc32(payload),
  });
  const signature = encode(schema('ContentManifestSignature'), { signature: randomBytes(128) });
  return join(
    join(u32(MAGIC.payload), payload),
    join(u32(MAGIC.metadata), withLength(metadata)),
    join(u32(MAGIC.signature), withLength(signature)),
    u32(MAGIC.end),
  );
}
