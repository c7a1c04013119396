import { defineEnvironment } from './engine/environment';
import { Challenge } from './steps/challenge';
import { endingOf } from './steps/ending-of';

/** One problem: it is designed, given tests, tried up to `max_attempts` times, and then fixed once. */
export default defineEnvironment(async (context) => {
  const challenge = new Challenge(context, false);
  const problem = await challenge.run(context, 0);
  return {
    ...endingOf([problem]),
    problem_statement: problem.problem_statement,
    rejected_suites: challenge.rejectedSuites,
  };
});
