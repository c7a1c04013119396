import type { z } from 'zod';
import { ConfigurationError, messageOf } from '../contracts/errors';
import { formatBytes, LIMITS } from '../contracts/limits';
import { describeIssues } from '../contracts/schema-issues';
import { parseJson } from './parse-json';
import { readChunks, readLines } from './read-lines';

export const ONE_OBJECT_A_LINE = 'Put one whole JSON object on each line.';

/** `raw` is the line's JSON where only the schema refused it, so that a caller can still name its `id`. */
export type JsonLine<Value> = { line: number; value: Value } | { line: number; error: string; raw?: unknown };
export type NumberedText = { line: number; text: string } | { line: number; error: string };

/** Streams a JSON Lines file, or standard input for `-`. A bad line is reported, and the rest are still read. */
export async function* readJsonLines<Schema extends z.ZodType>(
  path: string,
  schema: Schema,
): AsyncGenerator<JsonLine<z.output<Schema>>> {
  const name = path === '-' ? 'standard input' : path;
  for await (const read of filledLines(readChunks(path, name), name, LIMITS.jsonLineBytes)) {
    if ('error' in read) {
      yield read;
      continue;
    }
    const { line, text } = read;
    let raw: unknown;
    try {
      raw = parseJson(text, `${name}:${line}`, ONE_OBJECT_A_LINE);
    } catch (error) {
      yield { line, error: messageOf(error) };
      continue;
    }
    const result = schema.safeParse(raw);
    yield result.success
      ? { line, value: result.data }
      : { line, error: `${name}:${line}: ${describeIssues(result.error, schema)}`, raw };
  }
}

/** The lines that are not blank. */
export async function* filledLines(
  chunks: AsyncIterable<Buffer>,
  name: string,
  maxBytes: number,
): AsyncGenerator<NumberedText> {
  let line = 0;
  let blank = { lines: 0, characters: 0 };
  for await (const read of readLines(chunks, name, maxBytes)) {
    const place = `${name}:${++line}`;
    if ('cause' in read) {
      yield { line, error: `${place}: ${read.cause}` };
      continue;
    }
    // Trimming also drops a byte-order mark, which files joined end to end have in their middle.
    const text = read.text.trim();
    if (text === '') {
      blank.characters += read.text.length;
      if (++blank.lines <= LIMITS.blankLines && blank.characters <= LIMITS.jsonLineBytes) continue;
      const limit = `${LIMITS.blankLines} lines or ${formatBytes(LIMITS.jsonLineBytes)}`;
      throw new ConfigurationError(`${place}: has been blank for more than the limit of ${limit}`);
    }
    blank = { lines: 0, characters: 0 };
    yield { line, text };
  }
}
