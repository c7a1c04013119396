import { isUtf8 } from 'node:buffer';
import { ConfigurationError } from '../contracts/errors';

export type TextEncoding = 'utf-8' | 'utf-16le' | 'utf-16be';

export const ENCODING_FIX = 'Save the file as UTF-8.';

/** Reads the first four bytes: a byte-order mark, or the zeros that UTF-16 puts beside an ASCII character. */
export function detectEncoding(bytes: Uint8Array, fileName: string): TextEncoding {
  const [first, second, third, fourth] = bytes;
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) {
    throw new ConfigurationError(`${fileName}:1: is UTF-32 or not text at all. ${ENCODING_FIX}`);
  }
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}

/** The text of a file, with `\n` line ends and no byte-order mark. A code page is refused, never guessed. */
export function decodeText(bytes: Uint8Array, fileName: string): string {
  const encoding = detectEncoding(bytes, fileName);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    const place = encoding === 'utf-8' ? `${fileName}:${firstBadLine(bytes)}` : fileName;
    throw new ConfigurationError(`${place}: is not valid ${encoding.toUpperCase()} text. ${ENCODING_FIX}`);
  }
}

function firstBadLine(bytes: Uint8Array): number {
  for (let line = 1, start = 0; ; line++) {
    const end = bytes.indexOf(0x0a, start);
    if (end < 0 || !isUtf8(bytes.subarray(start, end))) return line;
    start = end + 1;
  }
}
