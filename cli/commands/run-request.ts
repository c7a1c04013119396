import { describeIssues } from '../../contracts/describe-issues';
import { ConfigurationError, messageOf } from '../../contracts/errors';
import { LIMITS } from '../../contracts/limits';
import { recordingSchema } from '../../contracts/recording-schema';
import { STANDARD_ENVIRONMENT, type RunRequest } from '../../contracts/request';
import { parseRequest } from '../../contracts/request-schema';
import type { Recording } from '../../contracts/role-call';
import { parseJson } from '../../formats/parse-json';
import { readTextFile } from '../../formats/read-text-file';

export interface RequestFlags {
  concept?: string[];
  difficulty?: string;
  env?: string;
  maxAttempts?: number;
  numProblems?: number;
  model?: string;
  problem?: string;
  tests?: string;
  input?: string;
  replay?: string;
}

const FLAG_OF_FIELD: Record<string, string> = {
  concept: '--concept',
  difficulty_level: '--difficulty',
  max_attempts: '--max-attempts',
  num_problems: '--num-problems',
  solver_model: '--model',
  problem_statement: '--problem',
  test_cases: '--tests',
};

/** The request that `run`'s flags describe, checked before any server is started. */
export async function requestFromFlags(
  flags: RequestFlags,
): Promise<{ environment: string; request: RunRequest }> {
  const read = (path?: string): Promise<string> | undefined =>
    path === undefined ? undefined : readTextFile(path, LIMITS.requestBytes);
  const replay = flags.replay === undefined ? undefined : await readRecording(flags.replay);
  const given = Object.entries({
    concept: flags.concept,
    difficulty_level: flags.difficulty,
    max_attempts: flags.maxAttempts,
    num_problems: flags.numProblems,
    solver_model: flags.model,
    problem_statement: await read(flags.problem),
    test_cases: await read(flags.tests),
    replay,
  }).filter(([, value]) => value !== undefined);

  const input = parseJson(flags.input ?? '{}', '--input');
  if (typeof input !== 'object' || input === null || Array.isArray(input)) {
    throw new ConfigurationError('--input: must be a JSON object');
  }
  const environment = flags.env ?? replay?.environment ?? STANDARD_ENVIRONMENT;
  try {
    const request = { ...replay?.request, ...input, ...Object.fromEntries(given) };
    return { environment, request: parseRequest(environment, request) };
  } catch (error) {
    const fields = new RegExp(`\\b(${Object.keys(FLAG_OF_FIELD).join('|')})\\b(?!")`, 'g');
    throw new ConfigurationError(
      messageOf(error).replace(fields, (field) => `${FLAG_OF_FIELD[field]} (${field})`),
    );
  }
}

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
