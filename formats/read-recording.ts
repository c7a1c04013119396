import { ConfigurationError } from '../contracts/errors';
import { LIMITS } from '../contracts/limits';
import { recordingSchema } from '../contracts/recording-schema';
import type { Recording } from '../contracts/role-call';
import { describeIssues } from '../contracts/schema-issues';
import { parseJson } from './parse-json';
import { readTextFile } from './read-text-file';

export async function readRecording(path: string): Promise<Recording> {
  const json = parseJson(await readTextFile(path, LIMITS.recordingBytes), path);
  const replies = (json as { replies?: unknown } | null)?.replies;
  if (Array.isArray(replies)) {
    // Only the first bad reply is described, since the faults of very many would use up the memory.
    const bad = replies.findIndex((reply) => !recordingSchema.shape.replies.element.safeParse(reply).success);
    if (bad >= 0) replies.length = bad + 1;
  }
  const parsed = recordingSchema.safeParse(json);
  if (!parsed.success) throw new ConfigurationError(`${path}: ${describeIssues(parsed.error)}`);
  return parsed.data;
}
