import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';

type Bytes = AsyncIterable<Buffer>;
const HEAD_BYTES = 4;

/** A file's bytes, unzipped if they are gzip; `-` is standard input. The first chunk is enough to tell the encoding. */
export async function* readBytes(path: string): AsyncGenerator<Buffer> {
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
