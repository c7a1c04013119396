import { isAscii, isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { ConfigurationError } from '../contracts/errors';
import { formatBytes } from '../contracts/limits';
import { decodeBytes, detectEncoding, ENCODING_FIX } from './decode-text';
import { unreadableFileError } from './read-text-file';

export type Chunks = AsyncIterable<Buffer>;
export type BadLine = { line: number; error: string };
export type Line = { line: number; text: string } | BadLine;

/** The end of a line that is too long is looked for up to this many times the limit. It may never come. */
const SKIP_FACTOR = 4;
/** Enough to tell gzip, or the encoding. */
const HEAD_BYTES = 4;

/** Splits bytes into lines as they arrive. A line longer than `maxBytes` is given as null, and never held whole. */
export class LineSplitter {
  /** The bytes so far of the line that has not ended. */
  size = 0;
  private parts: Buffer[] = [];

  constructor(private readonly maxBytes: number) {}

  *push(chunk: Buffer): Generator<Buffer | null> {
    for (let start = 0, end = 0; end >= 0; start = end + 1) {
      end = chunk.indexOf(0x0a, start);
      const part = chunk.subarray(start, end < 0 ? undefined : end);
      if ((this.size += part.length) <= this.maxBytes) this.parts.push(part);
      if (end >= 0) yield this.endLine();
    }
  }

  endLine(): Buffer | null {
    const bytes = this.size > this.maxBytes ? null : Buffer.concat(this.parts);
    [this.parts, this.size] = [[], 0];
    return bytes;
  }
}

export async function* readLines(chunks: Chunks, name: string, maxBytes: number): AsyncGenerator<Line> {
  const splitter = new LineSplitter(maxBytes);
  const tooLong = `is longer than the limit of ${formatBytes(maxBytes)}`;
  let line = 0;
  let isUnicode: boolean | undefined;
  const bad = (cause: string): BadLine => ({ line, error: `${name}:${line}: ${cause}` });

  function decode(bytes: Buffer | null): Line {
    line++;
    if (!bytes) return bad(tooLong);
    // A file has one encoding: that of its first line with more than ASCII.
    const isMixed = !isAscii(bytes) && (isUnicode ??= isUtf8(bytes)) !== isUtf8(bytes);
    if (isMixed && !isUnicode) return bad(`is UTF-8, but an earlier line is not. ${ENCODING_FIX}`);
    const text = isMixed ? null : decodeBytes(bytes, name);
    if (text === null) isUnicode = true;
    return text !== null ? { line, text } : bad(`is not valid UTF-8 text. ${ENCODING_FIX}`);
  }

  for await (const chunk of chunks) {
    for (const bytes of splitter.push(chunk)) yield decode(bytes);
    if (splitter.size > SKIP_FACTOR * maxBytes)
      throw new ConfigurationError(`${name}:${line + 1}: ${tooLong}, so far that the rest was not read`);
  }
  if (splitter.size > 0) yield decode(splitter.endLine());
}

/** A file's text as UTF-8 with `\n` line ends, unzipped if need be; `-` is standard input. */
export async function* readChunks(path: string, name = path): AsyncGenerator<Buffer> {
  const file = path === '-' ? process.stdin : createReadStream(path);
  try {
    const [head, bytes] = await peek(file, HEAD_BYTES);
    const isGzip = head[0] === 0x1f && head[1] === 0x8b;
    // A failure reaches the reader through the last stream, so the callback has nothing to do.
    yield* withUnixLineEnds(asUtf8(isGzip ? pipeline(bytes, createGunzip(), () => {}) : bytes, name));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_ENCODING_INVALID_ENCODED_DATA')
      throw unreadableFileError(name, error);
    throw new ConfigurationError(`${name}: is not valid UTF-16 text. ${ENCODING_FIX}`);
  } finally {
    file.destroy();
  }
}

/** Reads at least `size` bytes ahead, if there are so many. `all` starts with them again. The caller closes `source`. */
export async function peek(source: Chunks, size: number): Promise<[head: Buffer, all: Chunks]> {
  const rest = source[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  for (let next; head.length < size && !(next = await rest.next()).done;)
    head = Buffer.concat([head, next.value]);
  async function* all(): Chunks {
    yield head;
    yield* { [Symbol.asyncIterator]: () => rest };
  }
  return [head, all()];
}

async function* asUtf8(source: Chunks, name: string): Chunks {
  const [head, chunks] = await peek(source, HEAD_BYTES);
  const decoder = new TextDecoder(detectEncoding(head, name), { fatal: true });
  // UTF-8 passes undecoded, so that a bad byte spoils only its own line.
  if (decoder.encoding === 'utf-8') return yield* chunks;
  for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
  yield Buffer.from(decoder.decode());
}

async function* withUnixLineEnds(chunks: Chunks): Chunks {
  let followsReturn = false;
  for await (const whole of chunks) {
    if (whole.length === 0) continue;
    const chunk: Buffer = followsReturn && whole[0] === 0x0a ? whole.subarray(1) : whole;
    followsReturn = chunk.at(-1) === 0x0d;
    // Latin-1 maps each byte to itself.
    yield chunk.includes(0x0d)
      ? Buffer.from(chunk.toString('latin1').replace(/\r\n?/g, '\n'), 'latin1')
      : chunk;
  }
}
