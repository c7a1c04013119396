import { isScored, type ProblemResult } from '../../contracts/result';
import type { EnvironmentResult } from '../engine/environment';

/** A run's outcome from its problems'. An unscored problem decides it only if none was scored. */
export function endingOf(problems: ProblemResult[]): EnvironmentResult {
  const scored = problems.filter((problem) => isScored(problem.outcome));
  if (scored.length > 0) return { success: scored.every((problem) => problem.outcome === 'passed') };
  const error = problems.find((problem) => problem.error)?.error;
  if (error) return { success: false, error };
  return { success: false, outcome: 'invalid', reason: problems[0]?.reason, data_trail: [] };
}
