import { crossCheck, defineChallenge, designProblem, fix, passed, solve, writeSuite } from 'prismflow';

// The standard challenge with one step changed: the solver gets the problem as a colleague would put it.
export default defineChallenge<'storyteller'>(async (run) => {
  const problem = await designProblem(run);
  const retold = await run.agents.storyteller.interact({ problem_statement: problem });
  const checkedSuite = () => crossCheck(run, problem, () => writeSuite(run, problem));
  const { suite, attempts } = await solve(run, retold, checkedSuite);
  if (!passed(attempts)) attempts.push(await fix(run, suite, attempts));
  return attempts;
});
