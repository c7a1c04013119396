import type { SandboxLimits } from '../../../contracts/verdict';
import { describeEnding } from './describe-ending';
import type { Report } from './read-report';

export interface ValidSuite {
  valid: true;
  /** Empty if the suite cannot load without a real solution. */
  plan: string[];
  /** The tests that a solution which does nothing passes. */
  passedByNothing: string[];
}

export type SuiteJudgement = ValidSuite | { valid: false; reason: string };

/** Judges a suite by its run against a solution that does nothing. */
export function judgeSuite(report: Report, limits: SandboxLimits): SuiteJudgement {
  const invalid = (reason: string): SuiteJudgement => ({ valid: false, reason });
  if (report.invalid) return invalid(report.invalid);
  if (!report.finished && !report.touched) {
    return invalid(`The suite ${describeEnding(report, limits).deed} before it called the solution.`);
  }
  const tests = [...report.tests.values()];
  if (report.finished && !report.stop) {
    if (tests.every(({ status }) => status === 'skipped')) return invalid('The suite skips every test.');
    if (tests.every(({ status }) => status === 'skipped' || status === 'passed')) {
      return invalid('The suite passes a solution that does nothing.');
    }
  }
  const passedByNothing = tests.filter(({ status }) => status === 'passed').map(({ name }) => name);
  return { valid: true, plan: report.plan ?? [], passedByNothing };
}
