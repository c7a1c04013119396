import { LRUCache } from 'lru-cache';
import { createHash } from 'node:crypto';
import type { SolutionAndTests, SuiteAndSetting, SuiteCheck, Verdict } from '../../../contracts/verdict';
import { CannotJudge, SandboxError } from '../../sandbox/sandbox-error';
import { checkText, identityOf, withPytest, withSession, type Grading } from '../grading';
import { invalidVerdict, judgeAttempt, judgeSuite, type SuiteJudgement } from './judge';
import { readReport, type Report } from './read-report';

export interface TimedVerdict {
  verdict: Verdict;
  cpu_seconds: number;
}

/** `runner/jobs.py` has these. */
type Job =
  | 'suite'
  | 'attempt'
  | 'separate'
  | 'reference'
  | 'edit'
  | 'cases'
  | 'statement'
  | 'generate'
  | 'answer'
  | 'probe';
type JobInput = Partial<SuiteAndSetting> & {
  solution?: string;
  packed?: string | null;
  statement?: string;
  unfinished?: string[];
  inputs?: unknown[];
  change?: object;
};

const REMEMBERED_SUITES = 500;
/** How many times its size a benchmark's data takes once Python has read it. */
const MEMORY_FOR_DATA = 12;

const judgements = new LRUCache<string, SuiteJudgement>({ max: REMEMBERED_SUITES });

export async function runTests(grading: Grading, attempt: SolutionAndTests): Promise<TimedVerdict> {
  checkText('solution', attempt.solution);
  const suite = await examineSuite(grading, attempt);
  if (!suite.valid) return { verdict: invalidVerdict(suite.reason), cpu_seconds: 0 };
  const { isolation, packed } = suite;
  const report = await runJob(grading, isolation === 'separate' ? 'separate' : 'attempt', {
    ...attempt,
    packed,
  });
  if (isolation === 'separate' && report.unscored) throw new CannotJudge(report.unscored);
  throwIfRefused(report);
  const verdict = judgeAttempt(report, suite, grading.limits);
  return {
    verdict: { ...verdict, isolation, confinement: grading.backend.name },
    cpu_seconds: report.cpu_seconds ?? 0,
  };
}

export async function checkSuite(grading: Grading, given: SuiteAndSetting): Promise<{ check: SuiteCheck }> {
  const suite = await examineSuite(grading, given);
  return { check: suite.valid ? { valid: true } : suite };
}

/** The first of the cases in `test_data`, as text. Empty if they cannot be worked out within the limits. */
export async function listCases(grading: Grading, suite: SuiteAndSetting): Promise<{ text: string }> {
  return { text: (await runJob(grading, 'cases', suite)).result ?? '' };
}

/** The solution takes no part in this, so it cannot make itself unscored. */
export async function examineSuite(
  grading: Grading,
  { tests, entry_point, preamble, test_data }: SuiteAndSetting,
): Promise<SuiteJudgement> {
  checkText('tests', tests);
  const key = createHash('sha256')
    .update(JSON.stringify([tests, entry_point ?? '', preamble ?? '', grading.limits, identityOf(grading)]))
    .update(test_data ?? '')
    .digest('base64');
  const known = judgements.get(key);
  if (known) return known;
  const report = await runJob(grading, 'suite', { tests, entry_point, preamble, test_data });
  const suite = judgeSuite(report, grading.limits);
  if (report.need && (!suite.valid || suite.broken.size > 0)) throw CannotJudge.lacking(report.need);
  // A busy machine can cause this, so it is not remembered.
  if (!suite.valid && report.limit) return suite;
  judgements.set(key, suite);
  return suite;
}

/** Only the runner can tell whether a suite needs pytest, and whether the grading's own packages have it. */
export async function runJob(grading: Grading, job: Job, input: JobInput): Promise<Report> {
  const first = await runOnce(grading, job, input);
  if (first.no_pytest === null) return first;
  const report = await runOnce(await withPytest(grading), job, input);
  if (report.no_pytest === null) return report;
  throw new CannotJudge(`The suite needs pytest, which does not start in the sandbox: ${report.no_pytest}`);
}

async function runOnce(grading: Grading, job: Job, input: JobInput): Promise<Report> {
  const { tests, test_data, packed, statement, ...given } = input;
  const setting = { entry_point: input.entry_point ?? '', preamble: input.preamble ?? '' };
  for (const [name, text] of Object.entries(setting)) checkText(name, text);
  const dataMib = Math.floor((MEMORY_FOR_DATA * (test_data?.length ?? 0)) / 2 ** 20);
  const limits = { ...grading.limits, memory_mib: grading.limits.memory_mib + dataMib };
  const report = await withSession(grading, async (session) => {
    // The last part is what a solution must not see.
    const ending = await session.call(
      job,
      limits,
      { ...given, ...setting },
      { tests, test_data, packed, statement },
    );
    return readReport(ending, session.root);
  });
  if (report.crashed)
    throw new SandboxError(`The sandbox failed: the test runner crashed: ${report.crashed}`);
  return report;
}

/** Code that the confinement refused something has passed if it did without. Otherwise it cannot be judged. */
export function throwIfRefused({ need, finished, stop, limit, tests }: Report): void {
  const hasPassed =
    finished && !stop && !limit && [...tests.values()].every(({ status }) => status === 'passed');
  if (need && !hasPassed) throw CannotJudge.lacking(need);
}
