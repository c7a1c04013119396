import { CancellationScope, patched } from '@temporalio/workflow';
import type { CrossCheck } from '../../contracts/cross-check';
import { countsOf } from '../../contracts/read-trail';
import type { Attempt, ProblemResult } from '../../contracts/result';
import { defineEnvironment, type Environment } from '../engine/environment';
import {
  endingOf,
  keepRecordedOrder,
  newNotes,
  RunNotes,
  scored,
  unscored,
  type Challenge,
} from './challenge';

/** Declares an environment that takes `num_problems` problems through a challenge, `batch_size` at a time. */
export function defineProblemSet(challenge: Challenge): Environment {
  return defineEnvironment(async (context) => {
    const { config, request } = context;
    const count = request.problem_statement == null ? config.num_problems : 1;
    const shared = new RunNotes();
    const problems: ProblemResult[] = [];
    const trail: Attempt[] = [];
    const record = (attempt: object): void => {
      trail.push(attempt as Attempt);
      context.record(attempt);
    };

    let next = 0;
    async function takeProblems(): Promise<void> {
      while (next < count && !CancellationScope.current().consideredCancelled) {
        const number = next++;
        const notes = newNotes(context, number, shared);
        const run = { ...context, ...context.scope(`problem ${number + 1}`), record, notes };
        try {
          const attempts = await challenge(run);
          await keepRecordedOrder();
          problems[number] = scored(run, attempts);
        } catch (thrown) {
          // One problem's fault does not end the others.
          const { error } = (problems[number] = unscored(run, thrown));
          if (error?.role === 'test_error_analyzer') await keepRecordedOrder();
        }
      }
    }
    await Promise.all(Array.from({ length: Math.min(config.batch_size ?? count, count) }, takeProblems));

    const ending = endingOf(problems);
    // A problem that ended in an error after a wrong answer might have failed, so the run cannot pass without it.
    const undecided = problems.filter(({ problem_num, outcome }) => {
      const attempts = trail.filter((attempt) => attempt.problem_num === problem_num);
      return (countsOf(outcome, attempts, config.max_attempts)?.with_fixer ?? 'passed') !== 'passed';
    });
    const isUndecided = ending.success && undecided.length > 0 && patched('undecided-problem');

    return {
      data_trail: trail.sort((a, b) => a.problem_num - b.problem_num),
      ...(isUndecided ? endingOf(undecided) : ending),
      // PrismBench's search service reads one from every result.
      problem_statement:
        problems.find((problem) => problem.problem_statement !== null)?.problem_statement ?? null,
      problems,
      ...(problems.length === 1 && { generated_cases: problems[0]?.generated_cases }),
      suite_check: sumOfChecks(problems.flatMap(({ suite_check }) => suite_check ?? [])),
      rejected_suites: shared.rejectedSuites,
    };
  });
}

const WEAKEST_FIRST = ['unconfirmed', 'corrected', 'confirmed'] as const;

/** Each problem's own check is in `problems`. */
function sumOfChecks(checks: CrossCheck[]): Pick<CrossCheck, 'status' | 'set_aside' | 'generated'> {
  if (checks.length === 1 && checks[0]) return checks[0];
  const counts = checks.flatMap(({ generated }) => generated ?? []);
  const sum = (field: 'tried' | 'kept' | 'large'): number =>
    counts.reduce((total, each) => total + each[field], 0);
  return {
    status: WEAKEST_FIRST.find((status) => checks.some((check) => check.status === status)) ?? 'unchecked',
    set_aside: checks.flatMap(({ set_aside }) => set_aside),
    ...(counts.length > 0 && { generated: { tried: sum('tried'), kept: sum('kept'), large: sum('large') } }),
  };
}
