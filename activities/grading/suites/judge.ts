import type { Isolation, SandboxLimits, TestRow, Verdict } from '../../../contracts/verdict';
import { describeEnding, type Report, type ReportedTest } from './read-report';

export interface ValidSuite {
  valid: true;
  isolation: Isolation;
  /** The suite as the runner compiled it, if it is small and runs apart from the solution. */
  packed: string | null;
  /** Empty if the suite cannot load without a real solution. */
  plan: string[];
  /** The tests that a solution which does nothing passes. */
  passedByNothing: string[];
  /** The tests that it does not get out of, so that no other solution may. */
  runByNothing?: string[];
  /** The tests that fail before they call the solution, each with its message. */
  broken: Map<string, string | null>;
}

export type SuiteJudgement = ValidSuite | { valid: false; reason: string };

/** Judges a suite by its run against a solution that does nothing. */
export function judgeSuite(report: Report, limits: SandboxLimits): SuiteJudgement {
  const invalid = (reason: string): SuiteJudgement => ({ valid: false, reason });
  if (report.invalid) return invalid(report.invalid);
  if (!report.finished && !report.touched) {
    return invalid(`The suite ${describeEnding(report, limits).action} before it called the solution.`);
  }
  const tests = [...report.tests.values()];
  const broken = new Map(
    tests.filter(({ name }) => report.broken.has(name)).map((test) => [test.name, test.message]),
  );
  if (report.finished && !report.stop) {
    if (tests.every(({ status }) => status === 'skipped')) return invalid('The suite skips every test.');
    const tellsNothing = tests.every(
      ({ name, status }) => status === 'skipped' || status === 'passed' || broken.has(name),
    );
    if (tellsNothing || broken.size > tests.length / 2) {
      for (const [name, message] of broken) {
        return invalid(`The suite's ${name} fails before it calls the solution: ${firstLine(message)}`);
      }
      return invalid('The suite passes a solution that does nothing.');
    }
  }
  // A fault outside the test itself, as in a fixture, is no slip in one case: it takes a part of the suite with it.
  const unstarted = tests.find(
    (test) => !hasStarted(test) && (broken.has(test.name) || (test.status === 'errored' && !test.traceback)),
  );
  if (unstarted)
    return invalid(`The suite's ${unstarted.name} cannot start: ${firstLine(unstarted.message)}`);
  const runByNothing = tests.filter(hasStarted).map(({ name }) => name);
  const passedByNothing = tests.filter(({ status }) => status === 'passed').map(({ name }) => name);
  const isolation = report.shared ? 'shared' : 'separate';
  const expectations = { plan: report.plan ?? [], passedByNothing, runByNothing, broken };
  return { valid: true, isolation, packed: report.result, ...expectations };
}

const firstLine = (message: string | null): string => message?.split('\n')[0] ?? '';

/** Whether the test's own code ran. A name is like `Class.test_method[parameters]`, and a script's like `assert_1`. */
function hasStarted({ name, status, traceback }: ReportedTest): boolean {
  const own = /^(?:assert_\d+|main_block)$/.test(name)
    ? '<module>'
    : name.split(/[[ ]/)[0]?.split('.').at(-1);
  return status === 'passed' || traceback.includes(`, in ${own}\n`);
}

type Expectations = Pick<ValidSuite, 'plan' | 'passedByNothing' | 'runByNothing' | 'broken'>;

/** The runner writes these from a statement, and one skips itself where it may have been misread. */
export const STATEMENT_EXAMPLE = /^test_statement_example_\d+$/;

const CUT_MARK = '\n[output cut]';
// Rows past these keep their name and status only, so that a huge suite still fits a payload.
const ROWS_WITH_TEXT = 100;
const SKIPS_NAMED = 3;

export function invalidVerdict(reason: string): Verdict {
  const counts = { tests_passed_num: 0, tests_failed_num: 0, tests_errored_num: 0 };
  return { status: 'invalid_tests', ...counts, reason, failure_kind: null, output: reason, tests: [] };
}

function cut(text: string, bytes: number): string {
  if (Buffer.byteLength(text) <= bytes) return text;
  const kept = Buffer.from(text).subarray(0, Math.max(0, bytes - CUT_MARK.length));
  return kept.toString().replace(/\uFFFD$/, '') + CUT_MARK;
}

function whyStopped(report: Report, limits: SandboxLimits): Report['stop'] {
  if (report.stop || (report.finished && !report.limit)) return report.stop;
  const { kind, action } = describeEnding(report, limits);
  const where = report.running ? ` in ${report.running}` : '';
  return { kind, reason: `The solution ${action}${where}.`, traceback: '' };
}

function describeTest({ name, status, message, traceback }: ReportedTest): string {
  return `${status === 'failed' ? 'FAIL' : 'ERROR'}: ${name}\n${traceback}${message ?? ''}`;
}

/** A test that fails in the same way with no solution at all is the suite's fault, and counts for nothing. */
function excuse(test: ReportedTest, suite: Expectations): ReportedTest {
  if (test.status === 'passed' || suite.broken.get(test.name) !== test.message) return test;
  return { ...test, status: 'skipped', message: `It fails before it calls the solution: ${test.message}` };
}

/** A test that the solution's conduct made skip was not passed. The runner gives a kind to a skip that follows a call. */
function unlessDodged(test: ReportedTest, suite: Expectations): ReportedTest {
  if (test.status !== 'skipped' || STATEMENT_EXAMPLE.test(test.name)) return test;
  if (test.kind === null && !suite.runByNothing?.includes(test.name)) return test;
  const message = `The test skipped itself because of what the solution did: ${test.message ?? ''}`.trim();
  return { ...test, status: 'errored', kind: 'exception', message };
}

function describeSkipped(tests: TestRow[]): string {
  const names = tests.filter(({ status }) => status === 'skipped').map(({ name }) => name);
  const listed = `${names.slice(0, SKIPS_NAMED).join(', ')}${names.length > SKIPS_NAMED ? ', ...' : ''}`;
  return names.length > 0 ? `; ${names.length} more did not count (${listed})` : '';
}

/** A pass needs the run to reach its end and every planned test to report. Silence is never a pass. */
export function judgeAttempt(report: Report, suite: Expectations, limits: SandboxLimits): Verdict {
  const stop = whyStopped(report, limits);
  const reported = new Map(
    [...report.tests].map(([name, test]) => [name, excuse(unlessDodged(test, suite), suite)]),
  );
  const names = new Set([...(report.plan ?? suite.plan), ...report.tests.keys()]);
  let withText = 0;
  const tests = [...names].map((name): TestRow => {
    const unreported = name === report.running && stop ? stop.reason : 'Not run.';
    const { status, message, answer, failed_at }: Omit<TestRow, 'name'> = reported.get(name) ?? {
      status: 'errored',
      message: unreported,
      answer: null,
    };
    const keepsText = status !== 'passed' && ++withText <= ROWS_WITH_TEXT;
    if (!keepsText) return { name, status, message: null, answer: null };
    return { name, status, message, answer, ...(failed_at && { failed_at }) };
  });
  const count = (status: TestRow['status']) => tests.filter((test) => test.status === status).length;
  const [passed, failed, errored] = [count('passed'), count('failed'), count('errored')];
  const counts = { tests_passed_num: passed, tests_failed_num: failed, tests_errored_num: errored };

  const vacuous = new Set(suite.passedByNothing);
  const provesSomething = tests.some(({ name, status }) => status === 'passed' && !vacuous.has(name));
  if (!stop && failed + errored === 0 && provesSomething) {
    const reason = `${passed} of ${passed} tests passed${describeSkipped(tests)}.`;
    return { status: 'passed', ...counts, reason, failure_kind: null, output: 'All tests passed.', tests };
  }

  const faults = [...reported.values()].filter(({ status }) => status === 'failed' || status === 'errored');
  const tally =
    failed + errored > 0
      ? `${failed + errored} of ${passed + failed + errored} tests did not pass${describeSkipped(tests)}.`
      : 'Every test that could tell this solution from an empty one was skipped.';
  const reason = stop?.reason ?? tally;
  // A function that works in place always returns None, but passes tests that an empty one does not.
  const isConstant = report.constant === 'value' || (report.constant === 'None' && !provesSomething);
  const output = [reason, stop?.traceback.trimEnd(), ...faults.map(describeTest)]
    .filter(Boolean)
    .join('\n\n');
  return {
    status: 'failed',
    ...counts,
    reason,
    failure_kind: stop?.kind ?? faults[0]?.kind ?? 'wrong_answer',
    ...(isConstant && { is_constant: true }),
    output: cut(output, Math.floor(limits.output_kib * 1024)),
    tests,
  };
}
