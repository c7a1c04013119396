import { NOT_REACHED, type Opinion, type ReferenceRun } from '../../../contracts/cross-check';
import { shorten } from '../../../contracts/run-headline';
import type { SandboxLimits, TestRow } from '../../../contracts/verdict';
import { judgeAttempt } from './judge-attempt';
import type { ValidSuite } from './judge-suite';
import type { Report } from './read-report';

const EXAMPLE = /^test_statement_example_\d+$/;
/** A plain reference may run out of room on a test that is right. */
const OUT_OF_ROOM = ['RecursionError', 'MemoryError'];
const MESSAGE_CHARACTERS = 300;
const WHILE_LOADING = '';

/** What a reference made of each test of a suite, and of each example of its statement. */
export function judgeReference(report: Report, suite: ValidSuite, limits: SandboxLimits): ReferenceRun {
  const { tests, reason, output } = judgeAttempt(report, suite, limits);
  if (report.plan === null) return report.loaded ? againstLoading(output) : { status: 'unusable', reason };
  // A test that skips itself when the reference raises would still judge a solution that answers.
  const rows = tests.filter(({ name, status }) => status !== 'skipped' || report.ways.get(name)?.raised);
  const isExample = ({ name }: TestRow): boolean => EXAMPLE.test(name) && !suite.plan.includes(name);
  // An example that raises may have been misread, and one that returns nothing shows its arguments afterwards.
  const wasAnswered = ({ name, answer }: TestRow): boolean =>
    Boolean(report.ways.get(name)?.answers) && answer !== 'None';
  const opinions = rows.filter((row) => !isExample(row)).map((row) => opinionOf(row, report));
  // A suite may run its tests as it loads too. Then the test that is to blame can be set aside by itself.
  const unnamed = report.ways.get(WHILE_LOADING)?.unnamed;
  if (unnamed && opinions.every(({ agrees }) => agrees))
    return againstLoading(`The solution raised ${unnamed}, which the statement does not name.`);
  return {
    status: 'ran',
    tests: opinions,
    examples: rows.filter((row) => isExample(row) && wasAnswered(row)).map((row) => opinionOf(row, report)),
    examples_suite: report.result ?? '',
  };
}

export function hasUnreached(run: ReferenceRun): boolean {
  return run.status === 'ran' && run.tests.some(({ deed }) => deed === NOT_REACHED);
}

/** Fills in what a run did not reach, from a rerun without the test that stopped it. */
export function resumed(run: ReferenceRun, rerun: ReferenceRun): ReferenceRun {
  if (run.status !== 'ran' || rerun.status !== 'ran' || rerun.against_loading) return run;
  const tests = run.tests.flatMap((test) =>
    test.deed === NOT_REACHED ? rerun.tests.filter(({ name }) => name === test.name) : [test],
  );
  return { ...rerun, tests };
}

function againstLoading(against_loading: string): ReferenceRun {
  return { status: 'ran', tests: [], examples: [], examples_suite: '', against_loading };
}

function opinionOf({ name, status, message }: TestRow, report: Report): Opinion {
  const [row, seen] = [report.tests.get(name), report.ways.get(name)];
  const said = shorten((row?.message ?? message ?? '').split('\n')[0] ?? '', MESSAGE_CHARACTERS);
  if (!row && name !== report.running) return { name, agrees: false, way: null, deed: NOT_REACHED };
  if (!row || !seen || OUT_OF_ROOM.includes(seen.raised)) {
    return { name, agrees: status === 'passed', way: null, deed: `gave no answer (${said})` };
  }
  const { raised, answers, unnamed } = seen;
  const way = raised || answers ? `${raised} ${answers}` : row.message;
  if (status === 'passed') {
    // `assertRaises(Exception)` is satisfied by the very assertion that says the input is not allowed.
    const deed = `passed only by raising ${unnamed}, which the statement does not name`;
    return { name, agrees: !unnamed, way, deed: unnamed && deed };
  }
  if (raised === 'refusal') return { name, agrees: false, way, deed: `refused the input (${said})` };
  const deed = row.answer === null ? 'did not pass' : `returned ${row.answer}`;
  return { name, agrees: false, way, deed: `${deed} (${said})` };
}
