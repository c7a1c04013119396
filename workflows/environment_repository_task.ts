import { defineChallenge } from './steps/challenge';
import { gradeWorkspace, openWorkspace, work } from './steps/repository';

/** One attempt by an agent at a task in a repository. The hidden tests give it no feedback. */
export default defineChallenge(async (run) => {
  const start = await openWorkspace(run);
  const done = await work(run, run.agents.agent_solver, start);
  return [await gradeWorkspace(run, done)];
});
