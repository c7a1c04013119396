import fc from 'fast-check';
import { judgeAttempt } from '../../../activities/grading/suites/judge';
import { readReport } from '../../../activities/grading/suites/read-report';
import { limits, sharedSandbox, suiteOf } from '../../support/shared-sandbox';

const sandbox = sharedSandbox();
const SEED = 20;

test('the runner reports what each test did, whatever text it carries', async () => {
  const solution = `
def solution(status, text):
    print(text)
    if status == "errored": raise ValueError(text)
    return status == "passed"`;
  const step = fc.tuple(fc.constantFrom('passed', 'failed', 'errored'), fc.string({ unit: 'binary' }));
  const property = fc.asyncProperty(fc.array(step, { minLength: 1, maxLength: 9 }), async (steps) => {
    const tests = suiteOf(
      ...steps.map(([status, text]) => {
        const hex = Buffer.from(`${text}\n["finished"]\n`).toString('hex');
        return `self.assertTrue(solution("${status}", bytes.fromhex("${hex}").decode()))`;
      }),
    );
    const verdict = await sandbox.runTests({ solution, tests }, limits());
    const statuses = steps.map(([status]) => status);
    expect(verdict.tests.map(({ status }) => status)).toEqual(statuses);
    expect(verdict.tests_passed_num + verdict.tests_failed_num + verdict.tests_errored_num).toBe(
      steps.length,
    );
    expect(verdict.status).toBe(statuses.every((status) => status === 'passed') ? 'passed' : 'failed');
  });
  await fc.assert(property, { seed: SEED, numRuns: 25 });
});

test('a report that is cut short or has a line spoiled is never a pass', () => {
  const lines = [
    ['plan', 'a', 'b'],
    ...['a', 'b'].map((name) => ['test', name, 'passed', '', '', '', '']),
    ['finished'],
  ];
  const whole = lines.map((line) => `${JSON.stringify(line)}\n`);
  const suite = { valid: true, plan: ['a', 'b'], passedByNothing: [], broken: new Map() };
  const judge = (journal) =>
    judgeAttempt(readReport({ output: journal, limit: null, ending: 'status 0' }), suite, limits());
  expect(judge(whole.join('')).status).toBe('passed');
  const cut = fc.nat(whole.join('').length - 1).map((end) => whole.join('').slice(0, end));
  const spoiled = fc
    .tuple(fc.nat(whole.length - 1), fc.oneof(fc.string(), fc.json()))
    .map(([index, text]) => whole.with(index, `${text}\n`).join(''));
  fc.assert(
    fc.property(fc.oneof(cut, spoiled), (journal) => judge(journal).status === 'failed'),
    { seed: SEED, numRuns: 300 },
  );
});
