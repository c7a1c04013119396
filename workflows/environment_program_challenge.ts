import { fix, solve } from './steps/attempts';
import { defineChallenge, leavesOut, passed } from './steps/challenge';
import { designProblem } from './steps/design-problem';
import { writeCases } from './steps/write-cases';

/** One problem for a whole program: it is designed, given cases, tried up to `max_attempts` times, and then fixed once. */
export default defineChallenge(async (run) => {
  await run.inSandbox('checkProgram', { language: run.language?.name }, 'check the language');
  const problem = await designProblem(run, 'program_designer');
  const { suite, attempts } = await solve(run, problem, () => writeCases(run, problem));
  if (!passed(attempts) && !leavesOut(run, 'problem_fixer')) attempts.push(await fix(run, suite, attempts));
  return attempts;
});
