import { CancellationScope } from '@temporalio/workflow';
import type { Attempt, ProblemResult } from '../contracts/result';
import { defineEnvironment } from './engine/environment';
import { Challenge } from './steps/challenge';
import { endingOf } from './steps/ending-of';

/** `num_problems` distinct problems, `batch_size` at a time, with suites reviewed and failures analysed. */
export default defineEnvironment(async (context) => {
  const { config, request } = context;
  const count = request.problem_statement == null ? config.num_problems : 1;
  const trail: Attempt[] = [];
  const record = (attempt: object): void => {
    trail.push(attempt as Attempt);
    context.record(attempt);
  };
  const challenge = new Challenge({ ...context, record }, true);
  const problems: ProblemResult[] = [];

  let next = 0;
  async function takeProblems(): Promise<void> {
    while (next < count && !CancellationScope.current().consideredCancelled) {
      const index = next++;
      problems[index] = await challenge.run(context.scope(`problem ${index + 1}`), index);
    }
  }
  await Promise.all(Array.from({ length: Math.min(config.batch_size ?? count, count) }, takeProblems));

  return {
    data_trail: trail.sort((a, b) => a.problem_num - b.problem_num),
    ...endingOf(problems),
    problems,
    rejected_suites: challenge.rejectedSuites,
  };
});
