import type { z } from 'zod';
import { messageOf } from '../errors';
import { LIMITS } from '../limits';
import { describeIssues } from './describe-issues';
import { readLines } from './read-lines';

/** `raw` is the line's JSON where only the schema refused it, so that a caller can still name its `id`. */
export type JsonLine<Value> = { line: number; value: Value } | { line: number; error: string; raw?: unknown };

/** Streams a JSON Lines file, or standard input for `-`. A bad line is reported, and the rest are still read. */
export async function* readJsonLines<Schema extends z.ZodType>(
  path: string,
  schema: Schema,
): AsyncGenerator<JsonLine<z.output<Schema>>> {
  const name = path === '-' ? 'standard input' : path;
  let line = 0;
  for await (const read of readLines(path, name, LIMITS.jsonLineBytes)) {
    const place = `${name}:${++line}`;
    if ('cause' in read) {
      yield { line, error: `${place}: ${read.cause}` };
      continue;
    }
    // Trimming also drops a byte-order mark, which files joined end to end have in their middle.
    const text = read.text.trim();
    if (text === '') continue;
    let raw: unknown;
    try {
      raw = JSON.parse(text);
    } catch (error) {
      const cause = messageOf(error).replace(/\p{Cc}/gu, ' ');
      yield {
        line,
        error: `${place}: is not valid JSON (${cause}). Put one whole JSON object on each line.`,
      };
      continue;
    }
    const result = schema.safeParse(raw);
    yield result.success
      ? { line, value: result.data }
      : { line, error: `${place}: ${describeIssues(result.error, schema)}`, raw };
  }
}
