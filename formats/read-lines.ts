import { isAscii, isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { ConfigurationError } from '../contracts/errors';
import { formatBytes } from '../contracts/limits';
import { decodeBytes, detectEncoding, ENCODING_FIX } from './decode-text';
import { unreadableFileError } from './read-text-file';

export type TextLine = { text: string } | { cause: string };

/** The end of a line that is too long is looked for up to this many times the limit. It may never come. */
const SKIP_FACTOR = 4;

/** Every line of a file. Of a line that is too long, no more than `maxBytes` is ever held. */
export async function* readLines(
  chunks: AsyncIterable<Buffer>,
  name: string,
  maxBytes: number,
): AsyncGenerator<TextLine> {
  let parts: Buffer[] = [];
  let size = 0;
  let line = 1;
  let isUnicode: boolean | undefined;
  const tooLong = `is longer than the limit of ${formatBytes(maxBytes)}`;

  function add(part: Buffer): void {
    size += part.length;
    if (size <= maxBytes) parts.push(part);
    if (size > SKIP_FACTOR * maxBytes)
      throw new ConfigurationError(`${name}:${line}: ${tooLong}, so far that the rest was not read`);
  }

  function finish(): TextLine {
    const bytes = size > maxBytes ? null : Buffer.concat(parts);
    parts = [];
    size = 0;
    line++;
    if (!bytes) return { cause: tooLong };
    // A file has one encoding: that of its first line with more than ASCII.
    const isMixed = !isAscii(bytes) && (isUnicode ??= isUtf8(bytes)) !== isUtf8(bytes);
    if (isMixed && !isUnicode) return { cause: `is UTF-8, but an earlier line is not. ${ENCODING_FIX}` };
    const text = isMixed ? null : decodeBytes(bytes, name);
    if (text === null) isUnicode = true;
    return text !== null ? { text } : { cause: `is not valid UTF-8 text. ${ENCODING_FIX}` };
  }

  for await (const chunk of chunks) {
    let start = 0;
    for (let end; (end = chunk.indexOf(0x0a, start)) >= 0; start = end + 1) {
      add(chunk.subarray(start, end));
      yield finish();
    }
    add(chunk.subarray(start));
  }
  if (size > 0) yield finish();
}

/** A file's text as UTF-8 with `\n` line ends, unzipped if need be; `-` is standard input. */
export async function* readChunks(path: string, name: string): AsyncGenerator<Buffer> {
  try {
    yield* withUnixLineEnds(asUtf8(readBytes(path), name));
  } catch (error) {
    throw unreadableFileError(name, error);
  }
}

async function* asUtf8(chunks: AsyncIterable<Buffer>, name: string): AsyncGenerator<Buffer> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  function transcode(chunk?: Buffer): Buffer {
    try {
      return Buffer.from(decoder?.decode(chunk, { stream: chunk !== undefined }) ?? '');
    } catch {
      throw new ConfigurationError(`${name}: is not valid UTF-16 text. ${ENCODING_FIX}`);
    }
  }
  for await (const chunk of chunks) {
    decoder ??= new TextDecoder(detectEncoding(chunk, name), { fatal: true });
    // UTF-8 passes undecoded, so that a bad byte spoils only its own line.
    yield decoder.encoding === 'utf-8' ? chunk : transcode(chunk);
  }
  yield transcode();
}

async function* withUnixLineEnds(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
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

type Bytes = AsyncIterable<Buffer>;
const HEAD_BYTES = 4;

/** A file's bytes, unzipped if they are gzip; `-` is standard input. The first chunk is enough to tell the encoding. */
async function* readBytes(path: string): AsyncGenerator<Buffer> {
  const chunks = withWholeHead(path === '-' ? process.stdin : createReadStream(path));
  const { value: head, done } = await chunks.next();
  if (done) return;
  async function* all(): AsyncGenerator<Buffer> {
    try {
      yield head;
      yield* chunks;
    } finally {
      await chunks.return(undefined);
    }
  }
  const isGzip = head[0] === 0x1f && head[1] === 0x8b;
  // A failure reaches the reader through the last stream, so the callback has nothing to do.
  yield* isGzip ? withWholeHead(pipeline(Readable.from(all()), createGunzip(), () => {})) : all();
}

async function* withWholeHead(source: Bytes): AsyncGenerator<Buffer> {
  let head: Buffer | null = Buffer.alloc(0);
  for await (const chunk of source) {
    if (!head) {
      yield chunk;
      continue;
    }
    head = Buffer.concat([head, chunk]);
    if (head.length >= HEAD_BYTES) {
      yield head;
      head = null;
    }
  }
  if (head?.length) yield head;
}
