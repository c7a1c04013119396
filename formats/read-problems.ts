import { z } from 'zod';
import { ConfigurationError } from '../contracts/errors';
import { LIMITS } from '../contracts/limits';
import { conceptsOf } from '../contracts/request';
import { conceptSchema, difficultySchema, entryPointSchema } from '../contracts/request-schema';
import { describeIssues } from '../contracts/schema-issues';
import type { FixedProblem } from '../contracts/study/study';
import { fromHumanEval, humanEvalSchema } from './human-eval';
import { readJsonLines } from './read-json-lines';

const MOST_FAULTS_SHOWN = 10;
const text = z.string().regex(/\S/, 'must not be blank');

const ownSchema = z.looseObject({
  id: z.union([z.string().min(1), z.number()]).nullish(),
  problem_statement: text,
  test_cases: z.string(),
  entry_point: entryPointSchema.nullish(),
  preamble: z.string().nullish(),
  concept: conceptSchema.nullish(),
  concepts: conceptSchema.nullish(),
  difficulty_level: difficultySchema.nullish(),
});

/** Streams a problems file, ours or HumanEval's. At its end, throws if any line was bad, naming each by number. */
export async function* readProblems(path: string): AsyncGenerator<FixedProblem> {
  const faults: string[] = [];
  const lineOfId = new Map<string, number>();
  for await (const read of readJsonLines(path, z.looseObject({}))) {
    const problem = 'error' in read ? read.error : toProblem(read.value, path, read.line);
    if (typeof problem === 'string') faults.push(problem);
    else if (problem.id.length > LIMITS.idCharacters) {
      faults.push(`${path}:${read.line}: id: must have at most ${LIMITS.idCharacters} characters`);
    } else if (lineOfId.has(problem.id)) {
      faults.push(`${path}:${read.line}: id: "${problem.id}" is also on line ${lineOfId.get(problem.id)}`);
    } else if (lineOfId.set(problem.id, read.line).size > LIMITS.studyEvaluations) {
      throw new ConfigurationError(
        `${path}: holds more than the limit of ${LIMITS.studyEvaluations} problems`,
      );
    } else if (faults.length === 0) yield problem;
    if (faults.length === MOST_FAULTS_SHOWN) break;
  }
  if (faults.length > 0) throw new ConfigurationError(faults.join('\n'));
  if (lineOfId.size === 0) throw new ConfigurationError(`${path}: holds no problem`);
}

/** The problem, or what is wrong with the line. */
function toProblem(fields: Record<string, unknown>, path: string, line: number): FixedProblem | string {
  if (!('problem_statement' in fields) && ('entry_point' in fields || 'task_id' in fields)) {
    const task = humanEvalSchema.safeParse(fields);
    return task.success ? fromHumanEval(task.data) : `${path}:${line}: ${describeIssues(task.error)}`;
  }
  const own = ownSchema.safeParse(fields);
  if (!own.success) return `${path}:${line}: ${describeIssues(own.error)}`;
  const { id, problem_statement, test_cases, concept, concepts, difficulty_level } = own.data;
  const listed = conceptsOf({ concept: concept ?? concepts });
  return {
    id: String(id ?? `line-${line}`),
    problem_statement,
    test_cases,
    entry_point: own.data.entry_point ?? undefined,
    preamble: own.data.preamble ?? undefined,
    concept: listed.length > 0 ? listed : undefined,
    difficulty_level: difficulty_level ?? undefined,
  };
}

/** Puts each problem of a file in a blob of its own, and returns the blob that lists them. */
export async function storeProblems(
  path: string,
  blobs: { putJson(value: unknown): Promise<string> },
): Promise<string> {
  const refs: string[] = [];
  for await (const problem of readProblems(path)) refs.push(await blobs.putJson(problem));
  return blobs.putJson(refs);
}
