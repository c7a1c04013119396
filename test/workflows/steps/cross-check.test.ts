import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fenced, gate, PROBLEM, RIGHT, TESTS, WRONG } from '../../support/challenge-provider';
import { until } from '../../support/cli';
import { startRunningStack } from '../../support/running-stack';
import { withoutGeneratedInputs } from '../../support/without-generated-inputs';

const REQUEST = { concept: 'arithmetic', difficulty_level: 'easy' } as const;
let stack, client, provider;

beforeAll(
  async () => ({ client, provider } = stack = await startRunningStack({ prepare: withoutGeneratedInputs })),
);
afterAll(() => stack.close());

const withTests = (...bodies: string[]) =>
  TESTS +
  bodies.map((body, index) => `\n    # secret\n    def test_extra_${index}(self):\n        ${body}`).join('');
const WRONG_VALUE = withTests('self.assertEqual(solution(7), 777)');
const GUARDED = 'def solution(n):\n    assert n >= 0, "negative"\n    return 2 * n';
const returning = (at: number, value: string) =>
  `def solution(n):\n    return {${at}: ${value}}.get(n, n + n)`;
const counts = (...roles: string[]) => roles.map((role) => provider.callsTo(role).length);

function run(script, request = {}, options = {}) {
  provider.script(script);
  return client.run({ ...REQUEST, ...request }, options);
}

test('the reference is written beside the suite and the first attempt, and one call confirms the suite', async () => {
  const generator = gate(fenced(TESTS));
  const running = run({ test_generator: generator.reply });
  await until(() => provider.calls.length === 4);
  generator.open();

  expect((await running).suite_check).toMatchObject({ status: 'confirmed', set_aside: [], reference: RIGHT });
  expect(provider.calls).toHaveLength(4);
  expect(provider.callsTo('reference_solver')[0].prompt).not.toContain('assertEqual');
});

test.each([
  ['a wrong value', WRONG_VALUE, RIGHT, /returned 14/],
  [
    'an input outside the constraints',
    withTests('self.assertEqual(solution(-1), 0)'),
    GUARDED,
    /refused the input/,
  ],
  [
    'an exception that is not named',
    withTests('self.assertRaises(ValueError, solution, -1)'),
    RIGHT,
    /returned -2/,
  ],
  [
    "an exception that the reference's assertion gives",
    withTests('self.assertRaises(Exception, solution, -1)'),
    GUARDED,
    /does not name/,
  ],
  [
    'a plain function',
    `${TESTS}\ndef test_extra_0():\n    assert solution(7) == 777\nif __name__ == "__main__":\n    test_extra_0()`,
    RIGHT,
    /returned 14/,
  ],
  [
    'the only test of its class',
    `${TESTS}\nclass More(unittest.TestCase):\n    def test_extra_0(self):\n        self.assertEqual(solution(7), 777)`,
    RIGHT,
    /returned 14/,
  ],
])('%s is set aside, and reaches neither solver nor fixer', async (_, tests, reference, reason) => {
  const result = await run({ test_generator: tests, reference_solver: reference, problem_solver: WRONG });

  expect(result).toMatchObject({
    outcome: 'passed',
    suite_check: {
      status: 'corrected',
      set_aside: [{ name: expect.stringContaining('test_extra_0'), reason: expect.stringMatching(reason) }],
      references: [reference, reference],
      mutants: { tried: 2, caught: 2 },
      passed_by_solver: [],
    },
  });
  const seen = [
    ...provider.callsTo('problem_solver'),
    ...provider.callsTo('problem_fixer'),
    result.data_trail,
  ];
  expect(JSON.stringify(seen)).not.toMatch(/test_extra|secret|777/);
  const [first, second] = provider.callsTo('reference_solver');
  expect(second.messages).toEqual(first.messages);
});

test('an exception that the statement names is tested', async () => {
  const code = 'def solution(n):\n    if n < 0:\n        raise ValueError\n    return 2 * n';
  const result = await run({
    challenge_designer: `${PROBLEM} Raise ValueError if n is negative.`,
    test_generator: withTests('self.assertRaises(ValueError, solution, -1)'),
    reference_solver: code,
    problem_fixer: RIGHT,
  });
  expect(result).toMatchObject({ outcome: 'failed', suite_check: { status: 'confirmed' } });
});

test('a test stays if either reference passes it, whatever the solver says', async () => {
  const result = await run({ reference_solver: [WRONG, RIGHT], problem_solver: WRONG, problem_fixer: WRONG });
  expect(result).toMatchObject({ outcome: 'failed', suite_check: { status: 'confirmed', reference: RIGHT } });
});

const SEVEN = 'self.assertEqual(solution(7), 777)';
const EIGHT = 'self.assertEqual(solution(8), 0)';
test.each([
  ['as it was written', [WRONG_VALUE], 0],
  ['with a test set aside', [withTests(SEVEN, EIGHT)], 1],
  ['once rewritten', ['def test_a():\n    assert solution(8) == 0', WRONG_VALUE], 0],
])(
  'a suite that neither reference passes whole, %s, is kept but unconfirmed',
  async (_, test_generator, setAside) => {
    const reference_solver = [RIGHT, 'def solution(n):\n    return {7: 777, 4: 9}.get(n, n + n)'];
    const { suite_check, data_trail } = await run({ test_generator, reference_solver });

    expect(suite_check).toMatchObject({ status: 'unconfirmed', reference: null });
    expect(suite_check.set_aside).toHaveLength(setAside);
    expect(suite_check.decisions.at(-1)).toMatchObject({
      decision: 'keep',
      reason: expect.stringMatching(
        /neither[^]*extra_0: Reference 1 returned 14[^]*four: Reference 2 returned 9/,
      ),
    });
    expect(JSON.stringify(suite_check.decisions)).not.toContain('A reference passes every test');
    expect(data_trail[0].test_cases).toContain('777');
  },
);

test('the status is that of the suite with more tests, if that one is used', async () => {
  const branching = 'def solution(n):\n    if n > 50:\n        return n * 2 + 1 - 1\n    return n + n';
  const { suite_check } = await run({
    reference_solver: [branching, 'def solution(n):\n    return {7: 777, 60: 0}.get(n, n + n)'],
    test_generator: [withTests(EIGHT), withTests(SEVEN, 'self.assertEqual(solution(60), 120)')],
  });
  expect(suite_check).toMatchObject({ status: 'unconfirmed', reference: null });
  expect(suite_check.decisions.map(({ decision }) => decision)).toEqual([
    'set_aside',
    'ask_for_more',
    'keep',
  ]);
});

test('a solver that passes what was set aside is flagged', async () => {
  const result = await run({ test_generator: WRONG_VALUE, problem_solver: returning(7, '777') });
  expect(result.suite_check.passed_by_solver).toEqual(['Double.test_extra_0']);
  const { warnings } = await stack.user.json(['report', result.id]);
  expect(warnings).toContainEqual(expect.stringMatching(`set aside.*${result.id}`));
});

const PLAIN = 'def test_a():\n    assert solution(4) == 8\ndef test_b():\n    assert solution(7) == 777\n';
const LONG = (last: number) => returning(7, `[0] * 99 + [${last}]`);
test.each([
  ['the references differ', WRONG_VALUE, [RIGHT, returning(7, '15')], 'returned 15'],
  ['they differ past what a message shows', WRONG_VALUE, [LONG(1), LONG(2)], 'test_extra_0'],
  ['one cannot be run', WRONG_VALUE, [RIGHT, 'def solution(:'], 'could not be run'],
  [
    'under half is left',
    withTests(...[1, 2, 3].map((n) => `self.assertEqual(solution(${n}), 0)`)),
    RIGHT,
    '2 of its 5',
  ],
  [
    'a wrong test is made at run time',
    `${TESTS}\nDouble.test_made = lambda self: self.assertEqual(solution(7), 777)`,
    RIGHT,
    'one by one',
  ],
  ['a wrong test is called as the suite loads', `${PLAIN}test_a()\ntest_b()`, RIGHT, 'solution(7) == 777'],
  [
    'that happens to the only reference that works',
    `${PLAIN}for test in (test_a, test_b):\n    test()`,
    ['def solution(:', RIGHT],
    'as it loads',
  ],
  [
    'a script opens with a call outside the constraints',
    'result = solution(-1)\nassert result == 0\nassert solution(4) == 8',
    GUARDED,
    'negative',
  ],
])(
  'if %s, the suite is rewritten once, and then the problem is invalid',
  async (_, tests, reference_solver, reason) => {
    const mended = await run({ test_generator: [tests, TESTS], reference_solver });
    expect(mended).toMatchObject({ outcome: 'passed', suite_check: { status: 'corrected', set_aside: [] } });
    expect(provider.callsTo('test_generator')[1].prompt).toContain(reason);

    const hopeless = await run({ test_generator: tests, reference_solver });
    expect(hopeless).toMatchObject({
      outcome: 'invalid',
      data_trail: [],
      suite_check: { status: 'unconfirmed' },
    });
    expect(counts('test_generator', 'reference_solver', 'problem_solver')).toEqual([2, 2, 1]);
  },
);

test('a weakened suite is asked for more tests once, and those are checked too', async () => {
  const reference_solver = 'def solution(n):\n    if n > 50:\n        return n * 2 + 1 - 1\n    return n + n';
  const problem_solver = 'def solution(n):\n    return 2 * n if n < 50 else 0';
  const stronger = withTests('self.assertEqual(solution(60), 120)', 'self.assertEqual(solution(9), 1)');
  const script = { reference_solver, problem_solver, problem_fixer: problem_solver };

  const result = await run({
    ...script,
    test_generator: [WRONG_VALUE.replace('extra_0', 'seven'), stronger],
  });
  expect(result.outcome).toBe('failed');
  expect(result.suite_check.set_aside.map(({ name }) => name)).toEqual([
    'Double.test_seven',
    'Double.test_extra_1',
  ]);
  expect(provider.callsTo('test_generator')[1].prompt).toContain('changed to');

  const same = await run({ ...script, test_generator: [WRONG_VALUE, { status: 400, body: {} }] });
  expect(same.suite_check.decisions.map(({ decision }) => decision)).toEqual([
    'set_aside',
    'ask_for_more',
    'drop_new_suite',
  ]);
  expect(same.outcome).toBe('passed');
});

test('a rewrite that only drops tests has its mutants counted, and is asked for more once', async () => {
  const only = (...pairs: number[][]) =>
    pairs.map(([n, twice]) => `def test_${n}():\n    assert solution(${n}) == ${twice}\n`).join('');
  const [mostlyWrong, shrunk] = [only([2, 4], [5, 0], [6, 0]), only([2, 4])];
  const script = { problem_solver: WRONG, problem_fixer: WRONG };

  const result = await run({ ...script, test_generator: [mostlyWrong, shrunk, TESTS] });
  expect(result).toMatchObject({
    outcome: 'failed',
    suite_check: { status: 'corrected', mutants: { tried: 2, caught: 2 } },
  });
  expect(provider.callsTo('test_generator')[2].prompt).toContain('Keep its tests, and add more');

  const weak = await run({ ...script, test_generator: [mostlyWrong, shrunk] });
  expect(weak.suite_check.mutants).toEqual({ tried: 2, caught: 1 });
  expect(counts('test_generator')).toEqual([3]);
});

test.each([
  '`solution(7)` returns `777`.',
  '>>> solution(7)\n777',
  'solution(n=7) -> 777',
  'solution(7)  # 777',
  'Input: 7\r\nOutput: `777`\r\n',
  'Input: n = 7\nOutput: 777\nExplanation: twice.',
  '- **Input:** `7`\n- **Output:** `777`',
])('a solver that follows the wrong example %j is not scored', async (example) => {
  const follows = 'def solution(n):\n    return 111 * n if n > 1 else 2';
  const challenge_designer = `${PROBLEM}\n\n\`solution(1)\` returns \`2\`\n\n${example}`;
  const result = await run(
    { challenge_designer, problem_solver: follows, problem_fixer: follows },
    { max_attempts: 1 },
  );
  expect(result).toMatchObject({
    outcome: 'invalid',
    reason: expect.stringContaining('gives 777 for solution(7)'),
  });
  expect(result.suite_check.wrong_examples).toHaveLength(1);
});

test('a wrong answer that matches only the wrong example has failed', async () => {
  const challenge_designer = `${PROBLEM}\nsolution(1) returns 2\nsolution(7) returns 49`;
  const result = await run(
    { challenge_designer, problem_solver: WRONG, problem_fixer: WRONG },
    { max_attempts: 1 },
  );
  expect(result).toMatchObject({
    outcome: 'failed',
    suite_check: { passed_by_solver: ['test_statement_example_2'] },
  });
});

test('with no reference that runs the suite is unconfirmed, and a fault that can pass leaves the run to be retried', async () => {
  const result = await run({ reference_solver: [{ content: RIGHT, finish_reason: 'length' }, 'No idea.'] });
  expect(result).toMatchObject({ outcome: 'passed', suite_check: { status: 'unconfirmed' } });
  expect((await stack.user.json(['report', result.id])).warnings).toContainEqual(
    expect.stringContaining('No reference'),
  );

  const refused = await run({ reference_solver: { status: 401, body: {} } });
  expect(refused).toMatchObject({ outcome: 'error', error: { kind: 'bad_key', role: 'reference_solver' } });
});

test('a given suite is never changed', async () => {
  const result = await run({}, { problem_statement: PROBLEM, test_cases: WRONG_VALUE });
  expect(result).toMatchObject({ outcome: 'failed', suite_check: { status: 'unchecked' } });
  expect(counts('reference_solver')).toEqual([0]);
});

test('the enhanced challenge checks each of its problems', async () => {
  const script = {
    challenge_designer_advanced: [`# A\n${PROBLEM}`, `# B\n${PROBLEM}`],
    test_generator: WRONG_VALUE,
  };
  const result = await run(
    script,
    { num_problems: 2 },
    { environment: 'environment_enhanced_coding_challenge' },
  );
  expect(result).toMatchObject({ outcome: 'passed', suite_check: { status: 'corrected' } });
  expect(result.problems.map(({ suite_check }) => suite_check.set_aside.length)).toEqual([1, 1]);
});

test("a study's models share one checked suite, which problems.jsonl holds with its reference", async () => {
  provider.script({ test_generator: WRONG_VALUE });
  stack.user.write('plan.yaml', 'concepts: [a]\ndifficulties: [easy]\nmodels: [openai/one, openai/two]\n');
  const summary = await stack.user.json(['study', 'plan.yaml', '--out', 'out']);

  expect(summary).toMatchObject({ totals: { passed: 2 }, suite_checks: { corrected: 1, unchecked: 0 } });
  expect(summary.warnings.filter((warning) => warning.includes('references'))).toEqual([
    expect.stringContaining('openai/one'),
  ]);
  expect(counts('reference_solver')).toEqual([2]);
  const problem = JSON.parse(readFileSync(join(stack.user.folder, 'out', 'problems.jsonl'), 'utf8'));
  expect([problem.test_cases.trim(), problem.reference]).toEqual([TESTS, RIGHT]);
});

test("the reference runs on a user's test generator's model, and not at all if their config leaves it out", async () => {
  const shipped = readFileSync('configs/agents/test_generator.yaml', 'utf8');
  const own = `${shipped.replace('32000', '900\n  temperature: 0')}model_provider: openai\nmodel_name: own\n`;
  stack.user.write('configs/agents/test_generator.yaml', own);
  const { models } = await run({}, { solver_model: 'openai/tested' });
  expect([models.reference_solver.model_name, models.reference_solver.model_params]).toEqual([
    'own',
    { max_tokens: 900 },
  ]);

  const agents = '[challenge_designer, test_generator, problem_solver, problem_fixer]';
  stack.user.write('configs/environment_config.yaml', `environment_coding_challenge:\n  agents: ${agents}\n`);
  const result = await run({ test_generator: WRONG_VALUE });
  expect(result).toMatchObject({ outcome: 'failed', suite_check: { status: 'unchecked' } });
});
