import type { z } from 'zod';
import { ConfigurationError, messageOf } from '../contracts/errors';
import { formatBytes, LIMITS } from '../contracts/limits';
import { describeIssues } from '../contracts/schema-issues';
import { parseJson } from './parse-json';
import { readChunks, readLines, type BadLine, type Chunks, type Line } from './read-lines';

export const ONE_OBJECT_A_LINE = 'Put one whole JSON object on each line.';

/** `raw` is the line's JSON before the schema, so that a caller can name its `id` or a field that was dropped. */
export type JsonLine<Value> = ({ line: number; value: Value } | BadLine) & { raw?: unknown };

/** Streams a JSON Lines file, or standard input for `-`. A bad line is reported, and the rest are still read. */
export async function* readJsonLines<Value>(
  path: string,
  schema: z.ZodType<Value>,
): AsyncGenerator<JsonLine<Value>> {
  const name = path === '-' ? 'standard input' : path;
  for await (const read of nonBlankLines(readChunks(path, name), name, LIMITS.jsonLineBytes)) {
    yield 'error' in read ? read : checkLine(read.line, read.text, name, schema);
  }
}

function checkLine<Value>(
  line: number,
  text: string,
  name: string,
  schema: z.ZodType<Value>,
): JsonLine<Value> {
  try {
    const raw = parseJson(text, `${name}:${line}`, ONE_OBJECT_A_LINE);
    const { data, error } = schema.safeParse(raw);
    return error
      ? { line, error: `${name}:${line}: ${describeIssues(error, schema)}`, raw }
      : { line, value: data, raw };
  } catch (error) {
    return { line, error: messageOf(error) };
  }
}

export async function* nonBlankLines(chunks: Chunks, name: string, maxBytes: number): AsyncGenerator<Line> {
  let blank = { lines: 0, characters: 0 };
  for await (const read of readLines(chunks, name, maxBytes)) {
    // Trimming also drops a byte-order mark, which files joined end to end have in their middle.
    if ('error' in read) yield read;
    else if (read.text.trim() !== '') {
      blank = { lines: 0, characters: 0 };
      yield { line: read.line, text: read.text.trim() };
    } else if (
      ++blank.lines > LIMITS.blankLines ||
      (blank.characters += read.text.length) > LIMITS.jsonLineBytes
    ) {
      const limit = `${LIMITS.blankLines} lines or ${formatBytes(LIMITS.jsonLineBytes)}`;
      throw new ConfigurationError(
        `${name}:${read.line}: has been blank for more than the limit of ${limit}`,
      );
    }
  }
}
