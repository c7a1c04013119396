import type { Assignment, ChildEnding } from '../../contracts/study/study';
import { traceStepsOnly } from '../engine/call-stack';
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

const STANDARD: Authors = { designer: 'challenge_designer', prepareSuite: writeSuite };
const PROGRAM: Authors = { designer: 'program_designer', prepareSuite: writeCases };
const ENHANCED: Authors = { designer: 'challenge_designer_advanced', prepareSuite: writeReviewedSuite };

/** Makes the problem and suite that a study's models will share. It has `passed` if it made them. */
export function studyProblem(
  subject: { is_enhanced?: boolean; is_program?: boolean } | undefined,
  assignment: Assignment,
): Promise<ChildEnding> {
  const authors = subject?.is_program ? PROGRAM : subject?.is_enhanced ? ENHANCED : STANDARD;
  traceStepsOnly();
  return runAssigned(() => defineEnvironment((run) => makeProblem(run, authors)), assignment);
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
      test_validation: suite.validation,
      suite_check,
      rejected_suites,
    };
  } catch (thrown) {
    if (!(thrown instanceof UnusableProblem)) throw thrown;
    return { success: false, outcome: 'invalid', reason: thrown.message, suite_check, rejected_suites };
  }
}
