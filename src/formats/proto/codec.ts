import protobuf from 'protobufjs/light.js';
import { damaged } from '../../base/errors.js';
import { type Messages, schema } from './steam.generated.js';

export type { Messages };
export type MessageName = keyof Messages;

const root = protobuf.Root.fromJSON(schema);

/** Writes every field that is set, zero and false included. 64-bit values are decimal strings. */
export function encode<Name extends MessageName>(name: Name, value: Partial<Messages[Name]>): Buffer {
  const type = root.lookupType(name);
  return type.encode(type.fromObject(value)).finish() as Buffer;
}

export function decode<Name extends MessageName>(name: Name, bytes: Buffer): Messages[Name] {
  const type = root.lookupType(name);
  try {
    return type.toObject(type.decode(bytes), { longs: String, arrays: true }) as Messages[Name];
  } catch (error) {
    throw damaged(`A ${name} message is damaged.`, error);
  }
}
