import { z } from 'zod';
import type { ProgramAndCases } from '../contracts/program';
import {
  entryPointSchema,
  hasOneKindOfTests,
  programFields,
  withoutRemarks,
} from '../contracts/request-schema';
import type { SolutionAndTests } from '../contracts/verdict';
import { readJsonLines } from './read-json-lines';

const idSchema = z.union([z.string(), z.number()]);
const attemptSchema = z
  .object({
    id: idSchema.nullish(),
    solution_code: z.string(),
    test_cases: z.string().nullish(),
    ...programFields,
    entry_point: entryPointSchema.nullish(),
    preamble: z.string().nullish(),
    test_data: z.string().nullish(),
  })
  .superRefine(hasOneKindOfTests);

export type AttemptId = z.infer<typeof idSchema> | null;

/** A line of `grade`'s input, or what is wrong with it. */
export type AttemptLine = { line: number; id: AttemptId } & (
  { pair: SolutionAndTests | ProgramAndCases } | { error: string }
);

/** Streams JSON lines of solutions and their tests. `-` is standard input. */
export async function* readAttempts(path: string): AsyncGenerator<AttemptLine> {
  for await (const entry of readJsonLines(path, z.preprocess(withoutRemarks, attemptSchema))) {
    const { line } = entry;
    if ('error' in entry) {
      yield {
        line,
        id: z.object({ id: idSchema }).safeParse(entry.raw).data?.id ?? null,
        error: entry.error,
      };
    } else {
      const { id = null, solution_code: solution, test_cases: tests, ...rest } = entry.value;
      yield { line, id, pair: { ...rest, solution, ...(tests != null && { tests }) } };
    }
  }
}
