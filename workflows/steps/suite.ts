import { givenTestsOf, programTestsOf, type ProgramTests } from '../../contracts/program';
import type { SolutionAndTests } from '../../contracts/verdict';
import { notesOf, UnusableProblem, type ChallengeRun } from './challenge';
import { flawOf, withExtraContext } from './role-inputs';

/** A problem's tests. Whenever the sandbox finds them invalid they are rewritten, at no cost to the solver. */
export interface Suite {
  problem: string;
  /** For a program, its cases as text. */
  tests: string;
  /** Present for a program. */
  program?: ProgramTests;
  /** A suite that was given is never rewritten. */
  isGiven: boolean;
  /** The validator's report, once there is one. */
  validation: string | null;
  rewrites: number;
}

/** A suite of your own, to use as it is. */
export function givenSuite(problem: string, tests: string): Suite {
  return { problem, tests, isGiven: true, validation: null, rewrites: 0 };
}

/** The suite or the cases that the request brings, if it does. */
export function requestedSuite({ request }: ChallengeRun, problem: string): Suite | null {
  const tests = givenTestsOf(request);
  if (tests === null) return null;
  const program = programTestsOf(request) ?? undefined;
  return { ...givenSuite(problem, tests), program, validation: request.test_validation ?? null };
}

/** What goes to the sandbox with any suite of this run. */
export function settingOf({ request }: ChallengeRun): Omit<SolutionAndTests, 'solution' | 'tests'> {
  const { entry_point, preamble, test_data, test_data_ref } = request;
  return { entry_point, preamble, test_data, test_data_ref };
}

/** The request's suite, or else one from the test generator. */
export function writeSuite(run: ChallengeRun, problem: string): Promise<Suite> {
  const requested = requestedSuite(run, problem);
  if (requested) return Promise.resolve(requested);
  const suite = { ...givenSuite(problem, ''), isGiven: false };
  return ask(run, suite, { problem_statement: problem }, 'test_generator');
}

/** Returns once the suite is known to run. Grading an attempt finds that out too, within its own sandbox run. */
export async function ensureSuiteRuns(run: ChallengeRun, suite: Suite): Promise<void> {
  for (;;) {
    const check = await (suite.program
      ? run.checkProgram({ ...suite.program, language: run.language?.name }, 'check the cases')
      : run.checkSuite(suite.tests, settingOf(run)));
    if (check.valid) return;
    await rewriteSuite(run, suite, check.reason);
  }
}

/** Replaces tests that cannot be used, or gives the problem up. */
export async function rewriteSuite(run: ChallengeRun, suite: Suite, reason: string): Promise<void> {
  const { max_attempts } = run.config;
  noteRejected(run, suite, reason);
  if (suite.program) throw new UnusableProblem(`The cases cannot be used. ${reason}`);
  if (suite.isGiven) throw new UnusableProblem(`The given test_cases cannot be used. ${reason}`);
  if (suite.rewrites === max_attempts) {
    throw new UnusableProblem(`test_generator gave no usable suite in ${max_attempts + 1} tries. ${reason}`);
  }
  const label = `rewrite ${++suite.rewrites}`;
  await askAgain(run, suite, { why: 'Your last suite could not be used', feedback: reason, label });
}

export function noteRejected(run: ChallengeRun, suite: Suite, reason: string): void {
  const { number, shared } = notesOf(run);
  shared.rejectedSuites.push({ problem_num: number, test_cases: suite.tests, reason });
}

export function askAgain(
  run: ChallengeRun,
  suite: Suite,
  { why, feedback, label }: { why: string; feedback: string; label: string },
): Promise<Suite> {
  const inputs = withExtraContext(
    run.agents.test_generator,
    { problem_statement: suite.problem },
    {
      name: 'error_feedback',
      value: feedback,
      heading: `${why}. Write the whole suite again, and mend this:`,
      inside: 'problem_statement',
    },
  );
  return ask(run, suite, inputs, `test_generator, ${label}`);
}

async function ask(
  run: ChallengeRun,
  suite: Suite,
  inputs: Record<string, unknown>,
  label: string,
): Promise<Suite> {
  const reply = await run.agents.test_generator.call(inputs, { label, extract: 'tests' });
  suite.tests = reply.code ?? '';
  // A suite that was cut off may still compile, with half an expected value in its last line.
  const flaw = flawOf(reply);
  if (flaw) await rewriteSuite(run, suite, flaw);
  return suite;
}
