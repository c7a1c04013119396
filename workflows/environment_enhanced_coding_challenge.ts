import { analyseFailure, fix, solve } from './steps/attempts';
import { leavesOut, passed, type ChallengeRun } from './steps/challenge';
import { crossCheck } from './steps/cross-check';
import { designProblem } from './steps/design-problem';
import { defineProblemSet } from './steps/problem-set';
import { ensureSuiteRuns, reviewSuite, writeSuite, type Suite } from './steps/suite';

/** Several distinct problems, each with its suite reviewed and checked, and its last failure analysed for the fixer. */
export default defineProblemSet(async (run) => {
  const problem = await designProblem(run, 'challenge_designer_advanced');
  const checkedSuite = (): Promise<Suite> => crossCheck(run, problem, () => writeReviewedSuite(run, problem));
  const { suite, attempts } = await solve(run, problem, checkedSuite);
  if (passed(attempts) || leavesOut(run, 'problem_fixer')) return attempts;
  const analysis = leavesOut(run, 'test_error_analyzer') ? null : await analyseFailure(run, attempts);
  return [...attempts, await fix(run, suite, attempts, analysis)];
});

export async function writeReviewedSuite(run: ChallengeRun, problem: string): Promise<Suite> {
  const suite = await writeSuite(run, problem);
  // The validator is not paid to read a suite that does not even run.
  if (!suite.isGiven) await ensureSuiteRuns(run, suite);
  return leavesOut(run, 'test_validator') ? suite : reviewSuite(run, suite);
}
