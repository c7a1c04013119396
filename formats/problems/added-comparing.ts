import { z } from 'zod';
import { comparingOf } from '../../contracts/program';
import { hasOneKindOfTests, testFields, withoutRemarks } from '../../contracts/request-schema';
import { checked, type ReadProblem } from './format';
import type { Fields } from './read-records';

const schema = z.object(testFields).superRefine(hasOneKindOfTests);

/** A user may add `checker`, `ignore_case` and the like to a benchmark's line, in place of the benchmark's own rules. */
export function withAddedComparing(problem: ReadProblem, fields: Fields): ReadProblem {
  const added = Object.fromEntries(Object.entries(comparingOf(fields)).filter(([, value]) => value != null));
  if (Object.keys(added).length === 0 || problem.notes?.unusable) return problem;
  const { test_cases, cases } = problem;
  const line = checked(schema, withoutRemarks({ test_cases, cases, ...added }));
  if (!cases) return problem;
  return { ...problem, ...(line.checker && { ...comparingOf({}), by_value: false }), ...added };
}
