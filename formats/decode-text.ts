import { isUtf8 } from 'node:buffer';
import { ConfigurationError } from '../contracts/errors';
import { detectEncoding, ENCODING_FIX } from './detect-encoding';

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
