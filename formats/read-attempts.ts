import { z } from 'zod';
import { generatedCasesOf, type GeneratedCases } from '../contracts/generated-cases';
import { ignoredFields, type Comparing, type ProgramAndCases } from '../contracts/program';
import { isAgentAttempt } from '../contracts/repository/agent';
import { asksForProgram, type RunRequest } from '../contracts/request';
import { hasOneKindOfTests, testFields, withoutRemarks } from '../contracts/request-schema';
import type { Attempt, RunResult } from '../contracts/result';
import { describeIssues } from '../contracts/schema-issues';
import type { SandboxLimits, SolutionAndTests } from '../contracts/verdict';
import { readJsonLines } from './read-json-lines';
import { problemsBeside, resultSchema, withTestsFrom, type FileBeside } from './results-file';

const idSchema = z.union([z.string(), z.number()]);
const attemptSchema = z
  .object({
    id: idSchema.nullish(),
    solution_code: z.string(),
    ...testFields,
  })
  .superRefine(hasOneKindOfTests);

export type AttemptId = z.infer<typeof idSchema> | null;

/** A solution and what it is graded on. */
export type Pair = (SolutionAndTests | ProgramAndCases) & { generated_cases?: GeneratedCases | null };

/** A line of `grade`'s input, or what is wrong with it. */
export type AttemptLine = { line: number; id: AttemptId } & (
  { pair: Pair; limits?: Partial<SandboxLimits>; ignored?: (keyof Comparing)[] } | { error: string }
);

/**
 * Streams JSON lines of solutions and their tests, or of runs' results. `-` is standard input.
 * `onSkipped` is called for each result whose trail holds no solution.
 */
export async function* readAttempts(path: string, onSkipped?: () => void): AsyncGenerator<AttemptLine> {
  const problems = problemsBeside(path);
  for await (const entry of readJsonLines(path, z.preprocess(withoutRemarks, attemptSchema))) {
    const { line } = entry;
    if ('error' in entry && resultSchema.safeParse(entry.raw).success) {
      const result = entry.raw as RunResult;
      if (!result.data_trail.some(hasSolution)) onSkipped?.();
      yield* attemptsOf(result, line, problems);
    } else if ('error' in entry) {
      yield {
        line,
        id: z.object({ id: idSchema }).safeParse(entry.raw).data?.id ?? null,
        error: entry.error,
      };
    } else {
      yield { line, ...pairOf(entry.value), ignored: ignoredFields(entry.raw as Comparing) };
    }
  }
}

/** Each attempt of a run, with the tests and limits that it was graded by. */
/** An agent's work is a patch, and its `solution_code` is empty. */
function hasSolution(attempt: Attempt | null): boolean {
  return typeof attempt?.solution_code === 'string' && !isAgentAttempt(attempt);
}

async function* attemptsOf(
  result: RunResult,
  line: number,
  problems: FileBeside<RunRequest>,
): AsyncGenerator<AttemptLine> {
  const isProgram = asksForProgram(result.environment, result.request ?? {});
  const request = await withTestsFrom(problems, result.request ?? {});
  for (const [index, attempt] of result.data_trail.entries()) {
    if (!hasSolution(attempt)) continue;
    const id = `${result.id}#${index + 1}`;
    const tests = isProgram
      ? { cases: request?.cases ?? result.cases, test_cases: null }
      : { test_cases: attempt.test_cases };
    const generated_cases = generatedCasesOf(result, attempt.problem_num);
    const { data, error } = attemptSchema.safeParse(
      withoutRemarks({ ...request, ...tests, generated_cases, id, solution_code: attempt.solution_code }),
    );
    if (!request)
      yield { line, id, error: `line ${line}: its cases are not in a problems.jsonl beside the file` };
    else if (error) yield { line, id, error: `line ${line}: ${describeIssues(error, attemptSchema)}` };
    else yield { line, ...pairOf(data), limits: result.config?.sandbox };
  }
}

function pairOf({
  id = null,
  solution_code: solution,
  test_cases: tests,
  ...rest
}: z.infer<typeof attemptSchema>): { id: AttemptId; pair: Pair } {
  return { id, pair: { ...rest, solution, ...(tests != null && { tests }) } };
}
