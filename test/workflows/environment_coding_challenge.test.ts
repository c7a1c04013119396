import { fenced, PROBLEM, RIGHT, TESTS, WRONG } from '../support/challenge-provider';
import { startRunningStack } from '../support/running-stack';

const REQUEST = { concept: 'arithmetic', difficulty_level: 'easy' } as const;
let stack, client, provider;

beforeAll(async () => ({ client, provider } = stack = await startRunningStack()));
afterAll(() => stack.close());
beforeEach(() => provider.script());

test('a right solution passes at the first attempt, with its usage, models and history', async () => {
  const result = await client.run(REQUEST);

  expect(result).toMatchObject({
    success: true,
    outcome: 'passed',
    model: 'openai/gpt-6-luna',
    models: { problem_solver: { model_name: 'gpt-6-luna' } },
    usage: { calls: 6, total_tokens: 90, cost: expect.closeTo((60 * 0.1 + 30 * 0.5) / 1e6, 10) },
  });
  expect(result.data_trail).toMatchObject([
    {
      attempt_num: 0,
      problem_statement: PROBLEM,
      success: true,
      output: 'All tests passed.',
      // The generated inputs count as one.
      tests_passed_num: 3,
      tests_failed_num: 0,
      tests_errored_num: 0,
      fixed_by_problem_fixer: false,
      error_feedback: null,
      test_validation: null,
      test_error_analysis: null,
    },
  ]);
  expect(await client.result(result.id)).toMatchObject(result);
  expect((await client.history(result.id)).challenge_designer.history).toEqual([
    { concepts: ['arithmetic'], difficulty_level: 'easy', response: PROBLEM },
  ]);
  expect(provider.callsTo('problem_solver')[0].prompt).not.toContain('assertEqual');
});

test('a retry gets the last output, and still has the problem as it was first sent', async () => {
  provider.script({ problem_solver: [fenced(WRONG), fenced(RIGHT)] });
  const { data_trail } = await client.run(REQUEST);

  expect(data_trail.map((attempt) => attempt.success)).toEqual([false, true]);
  expect(data_trail[1].error_feedback).toBe(data_trail[0].output);
  const [first, second] = provider.callsTo('problem_solver');
  expect(second.messages.slice(0, 3)).toEqual([
    ...first.messages,
    { role: 'assistant', content: fenced(WRONG) },
  ]);
  expect(second.prompt).toContain('16 != 8');
  // For a server that drops old messages.
  expect(second.prompt).toContain(PROBLEM);
});

test.each([
  [RIGHT, 'passed', true],
  [WRONG, 'failed', false],
])('the fixer gets one try after max_attempts', async (fix, outcome, fixed) => {
  provider.script({ problem_solver: fenced(WRONG), problem_fixer: fenced(fix) });
  const result = await client.run({ ...REQUEST, max_attempts: 2, solver_model: 'openai/other/model' });

  expect(result).toMatchObject({ outcome, model: 'openai/other/model' });
  expect(result.data_trail.map((attempt) => attempt.fixed_by_problem_fixer)).toEqual([false, false, fixed]);
  expect(provider.callsTo('problem_fixer').map((call) => call.model)).toEqual(['other/model']);
  expect(provider.callsTo('test_generator')[0].model).toBe('other/model');
});

test('an invalid suite is rewritten with the reason, and costs the solver no attempt', async () => {
  provider.script({
    test_generator: [fenced(`import nowhere\n${TESTS}`), { content: TESTS, finish_reason: 'length' }, TESTS],
  });
  const result = await client.run(REQUEST);

  expect(result).toMatchObject({ outcome: 'passed', data_trail: [{ attempt_num: 0 }] });
  expect(result.rejected_suites).toHaveLength(2);
  expect(provider.callsTo('test_generator')[1].prompt).toContain('nowhere');
  expect(provider.callsTo('test_generator')[2].prompt).toContain('cut off');
  expect(provider.callsTo('problem_solver')).toHaveLength(1);
});

test('a suite that stays invalid ends the run unscored', async () => {
  provider.script({ test_generator: fenced('x = 1') });
  const result = await client.run({ ...REQUEST, max_attempts: 2 });

  expect(result).toMatchObject({ success: false, outcome: 'invalid', data_trail: [], usage: { calls: 8 } });
  expect(result.reason).toMatch(/no usable suite in 3 tries/);
});

test('a designer that gives only empty or cut-off problems ends the run unscored', async () => {
  provider.script({ challenge_designer: [{ content: null }, { content: 'Write', finish_reason: 'length' }] });
  const result = await client.run({ ...REQUEST, max_attempts: 1 });

  expect(result).toMatchObject({ outcome: 'invalid', reason: expect.stringContaining('cut off') });
  expect(provider.calls).toHaveLength(2);
});

test('a given problem and suite skip their roles; a given suite that is invalid costs nothing', async () => {
  expect((await client.run({ problem_statement: PROBLEM, test_cases: TESTS })).outcome).toBe('passed');
  expect(provider.calls).toHaveLength(1);

  expect((await client.run({ problem_statement: PROBLEM, test_cases: 'def (' })).outcome).toBe('invalid');
  expect(provider.calls).toHaveLength(1);
});

test('previous problems reach the designer', async () => {
  await client.run({ ...REQUEST, previous_problems: ['Sum the digits'] });
  expect(provider.callsTo('challenge_designer')[0].prompt).toContain('Sum the digits');
});

test('cut-off and null replies are marked in the trail', async () => {
  provider.script({
    problem_solver: [
      { content: '```python\ndef solution(', finish_reason: 'length' },
      { content: null },
      RIGHT,
    ],
  });
  const { data_trail } = await client.run(REQUEST);
  expect(data_trail.map((attempt) => attempt.reply_flags)).toEqual([['cut_off'], ['empty'], []]);
});

test("a failure that the provider's filter had a part in is not scored", async () => {
  provider.script({
    problem_solver: { content: null, finish_reason: 'content_filter' },
    problem_fixer: WRONG,
  });
  const result = await client.run({ ...REQUEST, max_attempts: 1 });
  expect(result).toMatchObject({ outcome: 'error', error: { kind: 'request_refused' } });
});

test('a reply of several megabytes travels by reference', async () => {
  const solution = `${RIGHT}\n${'# padding\n'.repeat(500_000)}`;
  provider.script({ problem_solver: fenced(solution) });
  const result = await client.run(REQUEST);

  expect(result.outcome).toBe('passed');
  expect(result.data_trail[0].solution_code.trim() === solution.trim()).toBe(true);
  const shown = await stack.temporal(['workflow', 'result', '-w', result.id, '-o', 'json']);
  expect(JSON.parse(shown.stdout).result).toMatchObject({
    outcome: 'passed',
    prismflow_blob: expect.any(String),
  });
});
