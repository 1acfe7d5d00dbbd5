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

function decodeUtf16(bytes: Buffer, littleEndian: boolean): string {
  const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  return (littleEndian ? units : units.swap16()).toString('utf16le');
}

function decodeUnicode(bytes: Buffer): string | undefined {
  const mark = bytes.toString('hex', 0, 4);
  if (mark === 'fffe0000' || mark === '0000feff') return decodeUtf32(bytes, mark === 'fffe0000');
  if (/^(fffe|feff)/.test(mark)) return decodeUtf16(bytes, mark.startsWith('fffe'));
  if (mark.startsWith('efbbbf')) return bytes.toString();
  // With no mark, the zero halves of ASCII characters give UTF-16 and its byte order away. Zeros at the end are padding.
  const zeros = { even: 0, odd: 0 };
  for (let at = bytes.findLastIndex((byte) => byte !== 0); at >= 0; at--) {
    if (bytes[at] === 0) zeros[at % 2 === 0 ? 'even' : 'odd']++;
  }
  if (zeros.even + zeros.odd > 0) return decodeUtf16(bytes, zeros.odd >= zeros.even);
  return isUtf8(bytes) ? bytes.toString() : undefined;
}

/** Decodes a file that a person saved, with whatever editor or shell. */
export function decodeUserText(bytes: Buffer): UserText {
  const unicode = decodeUnicode(bytes);
  const text =
    unicode ??
    bytes.toString('latin1').replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252.charAt(char.charCodeAt(0) - 0x80));
  // Marks also turn up mid-file where files were joined; DOS tools end a file with Ctrl-Z.
  const clean = text.replaceAll('\ufeff', '').replaceAll('\x1a', '').replaceAll('\0', '');
  // CR CR LF is one line ending that was converted twice.
  return { text: clean.replace(/\r\r?\n|\r/g, '\n'), guessed: unicode === undefined };
}
