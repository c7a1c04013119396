import {
  NOT_REACHED,
  wasReached,
  type Opinion,
  type ReferenceRun,
  type ReferenceTrial,
} from '../../../contracts/cross-check';
import { cutText } from '../../../contracts/quote-text';
import type { SandboxLimits, TestRow } from '../../../contracts/verdict';
import type { Grading } from '../grading';
import { judgeAttempt, STATEMENT_EXAMPLE, type ValidSuite } from '../suites/judge';
import type { Report } from '../suites/read-report';
import { examineSuite, runJob, runTests, throwIfRefused } from '../suites/run-suite';

/** Each test that a reference cannot finish may cost the whole time limit. */
const MOST_RERUNS = 2;
/** A plain reference may run out of room on a test that is right. */
const OUT_OF_ROOM = ['RecursionError', 'MemoryError'];
const MESSAGE_CHARACTERS = 300;
const WHILE_LOADING = '';

/** Runs a reference on a suite. If it agrees with every test, the trial's `attempt` is graded too. */
export async function tryReference(
  grading: Grading,
  { attempt, ...trial }: ReferenceTrial,
): Promise<{ run: ReferenceRun }> {
  const suite = await examineSuite(grading, trial);
  if (!suite.valid) return { run: { status: 'invalid_tests', reason: suite.reason } };
  const unfinished: string[] = [];
  let run: ReferenceRun | undefined;
  for (;;) {
    const report = await runJob(grading, 'reference', { ...trial, unfinished });
    throwIfRefused(report);
    const latest = judgeReference(report, suite, grading.limits);
    run = run ? resumed(run, latest) : latest;
    if (!report.running || unfinished.length === MOST_RERUNS || !hasUnreached(run)) break;
    unfinished.push(report.running);
  }
  if (attempt === undefined || run.status !== 'ran' || run.against_loading) return { run };
  if (!run.tests.every(({ agrees }) => agrees)) return { run };
  const { tests, entry_point, preamble } = trial;
  const { verdict } = await runTests(grading, { solution: attempt, tests, entry_point, preamble });
  return { run: { ...run, verdict } };
}

/** What a reference made of each test of a suite, and of each example of its statement. */
function judgeReference(report: Report, suite: ValidSuite, limits: SandboxLimits): ReferenceRun {
  const { tests, reason, output } = judgeAttempt(report, suite, limits);
  if (report.plan === null) return report.loaded ? againstLoading(output) : { status: 'unusable', reason };
  // A test that skips itself when the reference raises would still judge a solution that answers.
  const rows = tests.filter(({ name, status }) => status !== 'skipped' || report.responses.get(name)?.raised);
  const isExample = ({ name }: TestRow): boolean =>
    STATEMENT_EXAMPLE.test(name) && !suite.plan.includes(name);
  // An example that raises may have been misread, and one that returns nothing shows its arguments afterwards.
  const wasAnswered = ({ name, answer }: TestRow): boolean =>
    Boolean(report.responses.get(name)?.answers) && answer !== 'None';
  const opinions = rows.filter((row) => !isExample(row)).map((row) => opinionOf(row, report));
  // A suite may run its tests as it loads too. Then the test that is to blame can be set aside by itself.
  const unnamed = report.responses.get(WHILE_LOADING)?.unnamed;
  if (unnamed && opinions.every(({ agrees }) => agrees))
    return againstLoading(`The solution raised ${unnamed}, which the statement does not name.`);
  return {
    status: 'ran',
    tests: opinions,
    examples: rows.filter((row) => isExample(row) && wasAnswered(row)).map((row) => opinionOf(row, report)),
    examples_suite: report.result ?? '',
  };
}

function hasUnreached(run: ReferenceRun): boolean {
  return run.status === 'ran' && !run.tests.every(wasReached);
}

/** Fills in what a run did not reach, from a rerun without the test that stopped it. */
function resumed(run: ReferenceRun, rerun: ReferenceRun): ReferenceRun {
  if (run.status !== 'ran' || rerun.status !== 'ran' || rerun.against_loading) return run;
  const tests = run.tests.flatMap((test) =>
    wasReached(test) ? [test] : rerun.tests.filter(({ name }) => name === test.name),
  );
  return { ...rerun, tests };
}

function againstLoading(against_loading: string): ReferenceRun {
  return { status: 'ran', tests: [], examples: [], examples_suite: '', against_loading };
}

function opinionOf({ name, status, message }: TestRow, report: Report): Opinion {
  const [row, seen] = [report.tests.get(name), report.responses.get(name)];
  const said = cutText((row?.message ?? message ?? '').split('\n')[0] ?? '', MESSAGE_CHARACTERS);
  const opinion = (agrees: boolean, response: string | null, description: string): Opinion => ({
    name,
    agrees,
    way: response,
    deed: description,
  });
  if (!row && name !== report.running) return opinion(false, null, NOT_REACHED);
  if (!row || !seen || OUT_OF_ROOM.includes(seen.raised))
    return opinion(status === 'passed', null, `gave no answer (${said})`);
  const { raised, answers, unnamed } = seen;
  const response = raised || answers ? `${raised} ${answers}` : row.message;
  // `assertRaises(Exception)` is satisfied by the very assertion that says the input is not allowed.
  if (status === 'passed' && unnamed)
    return opinion(false, response, `passed only by raising ${unnamed}, which the statement does not name`);
  if (status === 'passed') return opinion(true, response, '');
  if (raised === 'refusal') return opinion(false, response, `refused the input (${said})`);
  return opinion(
    false,
    response,
    `${row.answer === null ? 'did not pass' : `returned ${row.answer}`} (${said})`,
  );
}
