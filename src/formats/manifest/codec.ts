import { crc32 } from 'node:zlib';
import { damaged, SteamdlError } from '../../base/errors.js';
import { checkSize, KiB, LIMITS } from '../../base/limits.js';
import { ByteReader, u32 } from '../byte-reader.js';
import { decryptTexts } from '../ciphers.js';
import { decode, encode } from '../proto/codec.js';
import { isZip, unzipFirst } from '../zip.js';
import { checkFiles, checkFolders } from './bounds.js';
import { Entries } from './entries.js';
import type { Manifest } from './model.js';
import { readVersion4, VERSION_4_MAGIC } from './version4.js';

export const Section = { payload: 0x71f617d0, metadata: 0x1f4812be, signature: 0x1b81b817, end: 0x32c415ab } as const;

type Metadata = ReturnType<typeof decode<'ManifestMetadata'>>;

/** Buffers that no caller has, so that the names in them can be decrypted where they lie. */
const UNZIPPED = new WeakSet<ArrayBufferLike>();

/** A smaller one may lie in a buffer that others share. */
const IN_PLACE_FROM_BYTES = 64 * KiB;

function payloadCrc(payload: Buffer): number {
  const ofLength = crc32(u32(payload.length));
  // zlib answers 0 for a null buffer, which is what an empty one can be.
  return payload.length === 0 ? ofLength : crc32(payload, ofLength);
}

export function readSections(reader: ByteReader, firstMagic: number): { payload: Buffer; metadata: Metadata } {
  const sections = new Map<number, Buffer>();
  for (let magic = firstMagic; magic !== Section.end; magic = reader.u32()) {
    if (!Object.values<number>(Section).includes(magic)) throw damaged('The data is not a Steam manifest.');
    sections.set(magic, reader.bytes(reader.u32()));
  }
  const payload = sections.get(Section.payload);
  const metadataBytes = sections.get(Section.metadata);
  if (!payload || !metadataBytes) throw damaged('The manifest lacks a section.');
  return { payload, metadata: decode('ManifestMetadata', metadataBytes) };
}

function readVersion5(reader: ByteReader, firstMagic: number): Manifest {
  const { payload, metadata } = readSections(reader, firstMagic);
  const crc = metadata.filenamesEncrypted ? metadata.crcEncrypted : metadata.crcClear;
  return {
    depot: metadata.depotId ?? 0,
    id: metadata.gidManifest ?? '0',
    created: metadata.creationTime ?? 0,
    size: Number(metadata.cbDiskOriginal ?? 0),
    downloadSize: Number(metadata.cbDiskCompressed ?? 0),
    namesEncrypted: metadata.filenamesEncrypted ?? false,
    crcMatches: !crc || crc === payloadCrc(payload),
    uniqueChunks: metadata.uniqueChunks ?? 0,
    entries: new Entries(payload),
  };
}

/** Reads a manifest in either of Steam's formats, zipped or not. */
export function parseManifest(data: Buffer): Manifest {
  checkSize('The manifest', data.length, LIMITS.manifestBytes);
  const content = isZip(data) ? unzipFirst(data, LIMITS.manifestBytes) : data;
  if (content.buffer !== data.buffer) UNZIPPED.add(content.buffer);
  const reader = new ByteReader(content, 'The manifest');
  const magic = reader.u32();
  try {
    return magic === VERSION_4_MAGIC ? readVersion4(reader) : readVersion5(reader, magic);
  } catch (error) {
    throw error instanceof SteamdlError ? error : damaged('The manifest is damaged.', error);
  }
}

/** Parses a manifest that was asked for by id, and insists that it is that one, is intact and can be installed. */
export function parseExpectedManifest(data: Buffer, depot: number, id: string): Manifest {
  const manifest = parseManifest(data);
  if (!manifest.crcMatches) throw damaged('The manifest fails its CRC check.');
  if (manifest.depot !== depot || manifest.id !== id) {
    throw damaged(`The answer was manifest ${manifest.id} of depot ${manifest.depot} instead.`);
  }
  checkFiles(manifest.entries);
  if (!manifest.namesEncrypted) checkFolders(manifest.entries);
  return manifest;
}

/** Decrypts names and link targets in place. */
export function decryptNames(manifest: Manifest, key: Uint8Array): Manifest {
  if (!manifest.namesEncrypted) return manifest;
  const withoutNul = (name: Buffer): Buffer => (name.at(-1) === 0 ? name.subarray(0, -1) : name);
  const encrypted = manifest.entries;
  const inPlace = encrypted.payload.length >= IN_PLACE_FROM_BYTES && UNZIPPED.has(encrypted.payload.buffer);
  manifest.entries = encrypted.withTexts((texts) => decryptTexts(key, texts).map(withoutNul), inPlace);
  manifest.namesEncrypted = false;
  checkFolders(manifest.entries);
  return manifest;
}

/** Writes a manifest whose names are clear as Steam's own client keeps them, so that it opens with no key. In pieces. */
export function formatManifest(manifest: Manifest): Buffer[] {
  const { payload } = manifest.entries;
  const metadata = encode('ManifestMetadata', {
    depotId: manifest.depot,
    gidManifest: manifest.id,
    creationTime: manifest.created,
    filenamesEncrypted: false,
    cbDiskOriginal: String(manifest.size),
    cbDiskCompressed: String(manifest.downloadSize),
    uniqueChunks: manifest.uniqueChunks,
    crcClear: payloadCrc(payload),
  });
  return [
    u32(Section.payload, payload.length),
    payload,
    u32(Section.metadata, metadata.length),
    metadata,
    u32(Section.signature, 0, Section.end),
  ];
}
