import { isUtf8 } from 'node:buffer';

export interface UserText {
  /** With `\n` line endings and no byte-order mark. */
  text: string;
  /** The bytes were not Unicode and were read as Windows-1252, which other code pages resemble. */
  guessed: boolean;
}

/** What Windows-1252 has at 0x80 to 0x9f, the range in which it differs from Latin-1. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

function decodeUtf32(bytes: Buffer, littleEndian: boolean): string {
  let text = '';
  for (let at = 0; at + 4 <= bytes.length; at += 4) {
    const point = littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    text += String.fromCodePoint(point > 0x10ffff ? 0xfffd : point);
  }
  return text;
}

function decodeUnicode(bytes: Buffer): string | undefined {
  const mark = bytes.toString('hex', 0, 4);
  if (mark === 'fffe0000' || mark === '0000feff') return decodeUtf32(bytes, mark === 'fffe0000');
  // With no mark, the zero half of the first ASCII character gives UTF-16 and its byte order away.
  const zero = /^(fffe|feff)/.test(mark) ? -1 : bytes.subarray(0, -1).indexOf(0);
  if (mark.startsWith('fffe') || zero % 2 === 1) return bytes.toString('utf16le');
  if (mark.startsWith('feff') || zero % 2 === 0) {
    return Buffer.from(bytes.subarray(0, bytes.length & ~1)).swap16().toString('utf16le');
  }
  return isUtf8(bytes) ? bytes.toString() : undefined;
}

/** Decodes a file that a person saved, with whatever editor or shell. */
export function decodeUserText(bytes: Buffer): UserText {
  const unicode = decodeUnicode(bytes);
  const text =
    unicode ?? bytes.toString('latin1').replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252.charAt(char.charCodeAt(0) - 0x80));
  // Marks also turn up mid-file where files were joined; DOS tools end a file with Ctrl-Z.
  const clean = text.replaceAll('\ufeff', '').replaceAll('\x1a', '').replaceAll('\0', '');
  return { text: clean.replace(/\r+\n?/g, '\n'), guessed: unicode === undefined };
}
