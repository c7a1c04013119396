import type { Isolation, SandboxLimits } from '../../../contracts/verdict';
import { describeEnding } from './describe-ending';
import type { Report } from './read-report';

export interface ValidSuite {
  valid: true;
  isolation: Isolation;
  /** The suite as the runner compiled it, if it is small and runs apart from the solution. */
  packed: string | null;
  /** Empty if the suite cannot load without a real solution. */
  plan: string[];
  /** The tests that a solution which does nothing passes. */
  passedByNothing: string[];
  /** The tests that fail before they call the solution, each with its message. */
  broken: Map<string, string | null>;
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
  const broken = new Map(
    tests.filter(({ name }) => report.broken.has(name)).map((test) => [test.name, test.message]),
  );
  if (report.finished && !report.stop) {
    if (tests.every(({ status }) => status === 'skipped')) return invalid('The suite skips every test.');
    if (tests.every(({ name, status }) => status === 'skipped' || status === 'passed' || broken.has(name))) {
      for (const [name, message] of broken) {
        return invalid(`The suite's ${name} fails before it calls the solution: ${message?.split('\n')[0]}`);
      }
      return invalid('The suite passes a solution that does nothing.');
    }
  }
  const passedByNothing = tests.filter(({ status }) => status === 'passed').map(({ name }) => name);
  const isolation = report.shared ? 'shared' : 'separate';
  return { valid: true, isolation, packed: report.result, plan: report.plan ?? [], passedByNothing, broken };
}
