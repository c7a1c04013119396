import { fix, solve } from './steps/attempts';
import { defineChallenge, passed } from './steps/challenge';
import { designProblem } from './steps/design-problem';
import { writeSuite } from './steps/suite';

/** One problem: it is designed, given tests, tried up to `max_attempts` times, and then fixed once. */
export default defineChallenge(async (run) => {
  const problem = await designProblem(run);
  const { suite, attempts } = await solve(run, problem, () => writeSuite(run, problem));
  if (!passed(attempts)) attempts.push(await fix(run, suite, attempts));
  return attempts;
});
