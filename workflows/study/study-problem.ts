import { descriptorOf } from '../../contracts/environments/built-in';
import { CODING_CHALLENGE } from '../../contracts/environments/coding-challenge';
import { ENHANCED_CHALLENGE } from '../../contracts/environments/enhanced-challenge';
import { PROGRAM_CHALLENGE } from '../../contracts/environments/program-challenge';
import type { Assignment, ChildEnding } from '../../contracts/study/study';
import { defineEnvironment, type EnvironmentResult } from '../engine/environment';
import { runAssigned } from '../engine/run-environment';
import { writeReviewedSuite } from '../environment_enhanced_coding_challenge';
import { notesOf, UnusableProblem, type ChallengeRun } from '../steps/challenge';
import { crossCheck } from '../steps/cross-check';
import { designProblem, type Designer } from '../steps/design-problem';
import { ensureSuiteRuns, writeSuite, type Suite } from '../steps/suite';
import { writeCases } from '../steps/write-cases';

/** The first half of a built-in challenge. */
interface Authors {
  designer: Designer;
  prepareSuite(run: ChallengeRun, problem: string): Promise<Suite>;
}

interface Subject {
  environment?: string;
  /** An earlier release sends these in place of `environment`. */
  is_enhanced?: boolean;
  is_program?: boolean;
}

/** Makes the problem and suite that a study's models will share. It has `passed` if it made them. */
export function studyProblem(subject: Subject | undefined, assignment: Assignment): Promise<ChildEnding> {
  const authors = authorsOf(subject ?? {});
  return runAssigned(() => defineEnvironment((run) => makeProblem(run, authors)), assignment);
}

function authorsOf({ environment, is_enhanced, is_program }: Subject): Authors {
  const { problems, roles } =
    descriptorOf(environment) ??
    (is_program ? PROGRAM_CHALLENGE : is_enhanced ? ENHANCED_CHALLENGE : CODING_CHALLENGE);
  const roleThat = (job: string): string | undefined =>
    Object.keys(roles).find((name) => roles[name]?.job === job);
  const writeTests = roleThat('review_tests') ? writeReviewedSuite : writeSuite;
  return {
    designer: roleThat('write_problem') as Designer,
    prepareSuite: problems[0] === 'program' ? writeCases : writeTests,
  };
}

async function makeProblem(
  run: ChallengeRun,
  { designer, prepareSuite }: Authors,
): Promise<EnvironmentResult> {
  const { check: suite_check, shared } = notesOf(run);
  const rejected_suites = shared.rejectedSuites;
  try {
    const problem_statement = await designProblem(run, designer);
    const prepare = (): Promise<Suite> => prepareSuite(run, problem_statement);
    const suite = await (run.language ? prepare() : crossCheck(run, problem_statement, prepare));
    await ensureSuiteRuns(run, suite);
    return {
      success: true,
      problem_statement,
      ...(suite.program ?? { test_cases: suite.tests }),
      generated_cases: suite.generated_cases,
      test_validation: suite.validation,
      suite_check,
      rejected_suites,
    };
  } catch (thrown) {
    if (!(thrown instanceof UnusableProblem)) throw thrown;
    return { success: false, outcome: 'invalid', reason: thrown.message, suite_check, rejected_suites };
  }
}
