import { fix, solve } from './steps/attempts';
import { defineChallenge, leavesOut, passed } from './steps/challenge';
import { crossCheck } from './steps/cross-check';
import { designProblem } from './steps/design-problem';
import { writeSuite, type Suite } from './steps/suite';

/** One problem: it is designed, given tests that are checked, tried up to `max_attempts` times, and then fixed once. */
export default defineChallenge(async (run) => {
  const problem = await designProblem(run);
  const checkedSuite = (): Promise<Suite> => crossCheck(run, problem, () => writeSuite(run, problem));
  const { suite, attempts } = await solve(run, problem, checkedSuite);
  if (!passed(attempts) && !leavesOut(run, 'problem_fixer')) attempts.push(await fix(run, suite, attempts));
  return attempts;
});
