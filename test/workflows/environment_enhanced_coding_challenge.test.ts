import { setTimeout as sleep } from 'node:timers/promises';
import { fenced, gate, RIGHT, TESTS, WRONG } from '../support/challenge-provider';
import { until } from '../support/cli';
import { startRunningStack } from '../support/running-stack';

const environment = 'environment_enhanced_coding_challenge';
const REQUEST = { concept: 'arithmetic', difficulty_level: 'easy' } as const;
const PROBLEMS = ['Alpha', 'Beta', 'Gamma'].map((title) => `# ${title}\nReturn twice n.`);
const BAD_REQUEST = { status: 400, body: { error: { message: 'maximum context length exceeded' } } };
let stack, provider;

const run = (fields) => stack.client.run({ ...REQUEST, ...fields }, { environment });
const script = (replies = {}) => provider.script({ challenge_designer_advanced: PROBLEMS, ...replies });
const outcomes = (result) => result.problems.map((problem) => problem.outcome);

beforeAll(async () => ({ provider } = stack = await startRunningStack()));
afterAll(() => stack.close());

test('a duplicate is asked for again, and the designer sees what came before', async () => {
  script({
    challenge_designer_advanced: [PROBLEMS[0], '## alpha\nReworded.', '# Two Sum\nAdd.', PROBLEMS[1]],
  });
  const result = await run({ num_problems: 2, previous_problems: ['Two Sum'] });

  expect(result.problems.map((problem) => problem.problem_statement)).toEqual(PROBLEMS.slice(0, 2));
  expect(result).toMatchObject({ success: true, data_trail: [{ problem_num: 0 }, { problem_num: 1 }] });
  expect(provider.callsTo('challenge_designer_advanced')[1].prompt).toMatch(/Two Sum[^]*Alpha/);
});

test("problems overlap, and each one's solver has its own history", async () => {
  const allAsked = () => until(() => provider.callsTo('problem_solver').length >= 3);
  script({ problem_solver: (call) => allAsked().then(() => (call.messages.length > 2 ? RIGHT : WRONG)) });
  expect(outcomes(await run({ num_problems: 3 }))).toEqual(['passed', 'passed', 'passed']);

  const retries = provider.callsTo('problem_solver').filter((call) => call.messages.length > 2);
  const titles = retries.map((call) => [
    ...new Set(JSON.stringify(call.messages).match(/Alpha|Beta|Gamma/g)),
  ]);
  expect(titles.sort()).toEqual([['Alpha'], ['Beta'], ['Gamma']]);
});

test.each([
  ['test_four is wrong.\n**VERDICT: INVALID**', 2],
  ['It covers invalid input, though more could be added.', 1],
])('after the report %j, %i suites are written', async (report, suites) => {
  script({ test_validator: report, test_generator: [fenced(TESTS), fenced(`${TESTS}\n# revised`)] });
  const [attempt] = (await run({ num_problems: 1 })).data_trail;

  expect(attempt.test_validation).toBe(report);
  expect(attempt.test_cases.includes('# revised')).toBe(suites === 2);
  expect(provider.callsTo('test_generator').at(-1).prompt.includes(report)).toBe(suites === 2);
  expect(provider.callsTo('test_validator')).toHaveLength(1);
});

test("the analyzer runs once, after the solver's last failure, and the fixer gets its analysis", async () => {
  script({ problem_solver: WRONG });
  const { data_trail } = await run({ num_problems: 1, max_attempts: 2 });

  expect(data_trail.map((attempt) => attempt.test_error_analysis)).toEqual([
    null,
    'It squares n.',
    'It squares n.',
  ]);
  expect(provider.callsTo('test_error_analyzer')).toHaveLength(1);
  expect(provider.callsTo('problem_fixer')[0].prompt).toContain('It squares n.');
});

test("one problem's error or failure does not discard the others", async () => {
  script({ problem_solver: (call) => (call.prompt.includes('Beta') ? BAD_REQUEST : RIGHT) });
  const withError = await run({ num_problems: 3 });
  expect([withError.success, outcomes(withError)]).toEqual([true, ['passed', 'error', 'passed']]);

  script({ problem_solver: (call) => (call.prompt.includes('Beta') ? WRONG : RIGHT), problem_fixer: WRONG });
  const withFailure = await run({ num_problems: 2, max_attempts: 1 });
  expect([withFailure.outcome, outcomes(withFailure)]).toEqual(['failed', ['passed', 'failed']]);

  script({ problem_solver: BAD_REQUEST });
  expect(await run({ num_problems: 2 })).toMatchObject({
    outcome: 'error',
    error: { kind: 'prompt_too_long' },
  });
});

test('a wrong answer whose retry ends in an error keeps the run from passing, until it is retried', async () => {
  let retry = BAD_REQUEST;
  const answer = ({ prompt, messages }) =>
    messages.length > 2 ? retry : prompt.includes('Beta') ? WRONG : RIGHT;
  script({ problem_solver: answer });
  const result = await run({ num_problems: 2 });
  expect(result).toMatchObject({ success: false, outcome: 'error', error: { kind: 'prompt_too_long' } });
  expect(outcomes(result)).toEqual(['passed', 'error']);

  retry = RIGHT;
  script({ problem_solver: answer });
  const again = { environment, id: result.id, retry: true };
  expect(outcomes(await stack.client.run({ ...REQUEST, num_problems: 2 }, again))).toEqual([
    'passed',
    'passed',
  ]);
  expect(provider.calls).toHaveLength(1);
});

test('a retry finishes the problem that ended in error, though the run had passed', async () => {
  script({ problem_solver: (call) => (call.prompt.includes('Beta') ? BAD_REQUEST : RIGHT) });
  const { id, outcome } = await run({ num_problems: 2 });
  script();
  const again = (retry) => stack.client.run({ ...REQUEST, num_problems: 2 }, { environment, id, retry });
  expect([outcome, outcomes(await again(false))]).toEqual(['passed', ['passed', 'error']]);
  expect(outcomes(await again(true))).toEqual(['passed', 'passed']);
  expect(provider.calls).toHaveLength(1);
});

test('a cancel ends the run as cancelled, whatever has passed', async () => {
  script({ problem_solver: (call) => (call.prompt.includes('Beta') ? { hang: true } : RIGHT) });
  const { id } = await stack.client.start({ ...REQUEST, num_problems: 2 }, { environment });
  await until(async () => (await stack.client.status(id)).attempts.length === 1);
  await stack.client.cancel(id);
  expect(await stack.client.wait(id)).toMatchObject({
    error: { kind: 'cancelled' },
    data_trail: [{ success: true }],
    problems: [{ outcome: 'passed' }, { outcome: 'error', error: { kind: 'cancelled' } }],
  });
});

test('batch_size bounds the problems in flight', async () => {
  stack.user.write('configs/environment_config.yaml', `${environment}:\n  batch_size: 2\n`);
  const solver = gate(RIGHT);
  script({ problem_solver: solver.reply });
  const result = run({ num_problems: 3 });
  await until(() => provider.callsTo('test_validator').length === 2);
  await sleep(300);
  expect(provider.callsTo('challenge_designer_advanced')).toHaveLength(2);
  solver.open();
  expect(outcomes(await result)).toEqual(['passed', 'passed', 'passed']);
});
