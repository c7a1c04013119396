import { isUtf8 } from 'node:buffer';
import { ConfigurationError } from '../contracts/errors';

export const ENCODING_FIX = 'Save the file as UTF-8.';

/** Reads the first four bytes: a byte-order mark, or the zeros that UTF-16 puts beside an ASCII character. */
export function detectEncoding(bytes: Uint8Array, fileName: string): 'utf-8' | 'utf-16le' | 'utf-16be' {
  const [first, second, third, fourth] = bytes;
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) {
    throw new ConfigurationError(`${fileName}:1: is UTF-32 or not text at all. ${ENCODING_FIX}`);
  }
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}

/** Statistical detectors cannot do this: on a few accents amid code, they err in both directions. */
const NOT_WESTERN = [
  // Bytes that Windows-1252 does not use.
  /[\0\x81\x8d\x8f\x90\x9d]/,
  // UTF-8 with a damaged or missing byte, but not an accented letter before punctuation.
  /[\xc2-\xdf][\x80-\x9f\xa1-\xbf](?<![\xc4-\xdf][\x85\x91-\x97\xbb])|[\xe0-\xf4](?![\x85\x91-\x97\xa0\xbb]{2})[\x80-\xbf]{2}|\xc3$/,
  // Another script's code page: a run of high bytes, or a word with no plain letter.
  /[\x80-\xff]{4}|(?<![a-z\xc0-\xff])[\xc0-\xff]{2,}(?![a-z\xc0-\xff])/i,
];

const noted = new Set<string>();
let tell = (message: string): void => process.emitWarning(message);

export function onGuessedEncoding(listener: (message: string) => void): void {
  tell = listener;
}

/** UTF-8; or else Windows-1252, as Excel and Notepad may save it, with a note. Null if it is neither. */
export function decodeBytes(bytes: Buffer, fileName: string): string | null {
  if (isUtf8(bytes)) return bytes.toString();
  const latin = bytes.toString('latin1');
  if (NOT_WESTERN.some((sign) => sign.test(latin))) return null;
  if (!noted.has(fileName)) tell(`Note: ${fileName} is not UTF-8, so it was read as Windows-1252.`);
  noted.add(fileName);
  // Without `stream`, some versions of Node decode it as Latin-1.
  return new TextDecoder('windows-1252').decode(bytes, { stream: true });
}

/** The text of a file, with `\n` line ends and no byte-order mark. */
export function decodeText(bytes: Buffer, fileName: string): string {
  const encoding = detectEncoding(bytes, fileName);
  try {
    const text = encoding === 'utf-8' ? decodeBytes(bytes, fileName)?.replace(/^\ufeff/, '') : null;
    return (text ?? new TextDecoder(encoding, { fatal: true }).decode(bytes)).replace(/\r\n?/g, '\n');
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
