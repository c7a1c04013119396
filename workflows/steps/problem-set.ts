import { CancellationScope } from '@temporalio/workflow';
import type { Attempt, ProblemResult } from '../../contracts/result';
import { defineEnvironment, type Environment } from '../engine/environment';
import { endingOf, keepRecordedOrder, newNotes, scored, unscored, type Challenge } from './challenge';

/** Declares an environment that takes `num_problems` problems through a challenge, `batch_size` at a time. */
export function defineProblemSet(challenge: Challenge): Environment {
  return defineEnvironment(async (context) => {
    const { config, request } = context;
    const count = request.problem_statement == null ? config.num_problems : 1;
    const { shared } = newNotes();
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
        const notes = { number, statement: null, shared };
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

    return {
      data_trail: trail.sort((a, b) => a.problem_num - b.problem_num),
      ...endingOf(problems),
      problems,
      rejected_suites: shared.rejectedSuites,
    };
  });
}
