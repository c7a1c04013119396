import { createReadStream } from 'node:fs';
import { ConfigurationError } from '../contracts/errors';
import { formatBytes } from '../contracts/limits';
import { decodeText } from './decode-text';
import { unreadableFileError } from './unreadable-file-error';

export async function readTextFile(path: string, maxBytes: number): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    // Counted as it is read, because a pipe has no size to ask for.
    for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > maxBytes) {
        throw new ConfigurationError(`${path}: is larger than the limit of ${formatBytes(maxBytes)}`);
      }
      chunks.push(chunk);
    }
  } catch (error) {
    throw unreadableFileError(path, error);
  }
  return decodeText(Buffer.concat(chunks), path);
}
