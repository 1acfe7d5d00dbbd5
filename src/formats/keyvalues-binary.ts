import { damaged } from '../base/errors.js';
import { ByteReader } from './byte-reader.js';
import { checkDepth, KeyValues, type Pair } from './keyvalues.js';

const Type = {
  list: 0,
  string: 1,
  int32: 2,
  float32: 3,
  pointer: 4,
  colour: 6,
  uint64: 7,
  end: 8,
  int64: 10,
  otherEnd: 11,
} as const;

/** Numbers become their decimal text, so that both forms of KeyValues read alike. */
function readValue(reader: ByteReader, type: number, depth: number): string | KeyValues {
  switch (type) {
    case Type.list:
      return readList(reader, depth + 1);
    case Type.string:
      return reader.cString();
    case Type.int32:
    case Type.pointer:
    case Type.colour:
      return String(reader.u32() | 0);
    case Type.float32:
      return String(reader.bytes(4).readFloatLE());
    case Type.uint64:
      return String(reader.u64());
    case Type.int64:
      return String(BigInt.asIntN(64, reader.u64()));
    default:
      throw damaged(`Binary KeyValues hold a value of unknown type ${type}.`);
  }
}

function readList(reader: ByteReader, depth: number): KeyValues {
  checkDepth(depth);
  const pairs: Pair[] = [];
  while (depth > 0 || reader.remaining > 0) {
    const type = reader.u8();
    if (type === Type.end || type === Type.otherEnd) break;
    pairs.push([reader.cString(), readValue(reader, type, depth)]);
  }
  return new KeyValues(pairs);
}

export function parseBinaryKeyValues(data: Buffer): KeyValues {
  return readList(new ByteReader(data, 'Binary KeyValues data'), 0);
}

export function formatBinaryKeyValues(document: KeyValues): Buffer {
  const parts = document.pairs.flatMap(([key, value]) =>
    typeof value === 'string'
      ? [Buffer.of(Type.string), Buffer.from(`${key}\0${value}\0`)]
      : [Buffer.of(Type.list), Buffer.from(`${key}\0`), formatBinaryKeyValues(value)],
  );
  return Buffer.concat([...parts, Buffer.of(Type.end)]);
}
