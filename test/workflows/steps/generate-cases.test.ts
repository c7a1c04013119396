import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fenced, gate, PROBLEM, RIGHT, TESTS } from '../../support/challenge-provider';
import { until } from '../../support/cli';
import { startRunningStack } from '../../support/running-stack';

const REQUEST = { concept: 'arithmetic', difficulty_level: 'easy' } as const;
const GENERATOR = fenced(
  'def generate(random, size):\n    return (size if size < 100 else 10**12 - random.randrange(99),)',
);
/** It passes the written tests, as does a table of their answers. */
const TABLE = 'def solution(n):\n    return {0: 0, 4: 8}.get(n, 0)';
let stack, client, provider, user;

beforeAll(async () => ({ client, provider, user } = stack = await startRunningStack()));
afterAll(() => stack.close());

function run(script, request = {}, environment = undefined) {
  provider.script({ stress_generator: GENERATOR, ...script });
  return client.run({ ...REQUEST, ...request }, { environment });
}
const linesOf = (path) =>
  readFileSync(join(user.folder, path), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

test('both roles work beside the test generator, and see only the statement', async () => {
  const tests = gate(fenced(TESTS));
  const running = run({ test_generator: tests.reply });
  await until(() => provider.calls.length === 6);
  tests.open();

  const { suite_check, data_trail, generated_cases } = await running;
  expect(suite_check.generated).toEqual({
    tried: generated_cases.inputs.length,
    kept: generated_cases.inputs.length,
    large: 7,
  });
  expect(data_trail).toMatchObject([{ success: true, tests_passed_num: 3, output: 'All tests passed.' }]);
  expect(data_trail[0]).not.toHaveProperty('caught_by');
  for (const role of ['stress_generator', 'fast_reference']) {
    expect(provider.callsTo(role)).toMatchObject([{ prompt: expect.stringContaining(PROBLEM) }]);
  }
});

test('a model that builds a table from its feedback never passes, and learns one input at a time', async () => {
  const table = new Map([
    [0, 0],
    [4, 8],
  ]);
  const tabulate = ({ prompt }) => {
    for (const [, n, answer] of prompt.matchAll(/solution\((\d+)\)\nExpected:\n(\d+)/g))
      table.set(+n, +answer);
    return `def solution(n):\n    return dict(${JSON.stringify([...table])}).get(n, 0)`;
  };
  const { outcome, data_trail } = await run({
    problem_solver: ['def solution(n): return 0', tabulate],
    problem_fixer: tabulate,
  });

  expect(outcome).toBe('failed');
  expect(data_trail.map(({ caught_by }) => caught_by)).toEqual([
    'written',
    'generated',
    'generated',
    'generated',
  ]);
  expect(data_trail[1]).toMatchObject({
    failure_kind: 'wrong_answer',
    tests_passed_num: 2,
    tests_failed_num: 1,
  });
  expect([...table.keys()]).toEqual([0, 4, 1, 2]);
  expect(provider.callsTo('problem_fixer')[0].prompt).not.toContain('def generate');
});

test('a slow solution fails in the enhanced challenge, and is told the size', async () => {
  const slow = 'def solution(n):\n    return sum(2 for _ in range(n))';
  const result = await run(
    { problem_solver: [slow, RIGHT] },
    { num_problems: 1 },
    'environment_enhanced_coding_challenge',
  );

  expect(result.data_trail).toMatchObject([
    { caught_by: 'generated', failure_kind: 'time_limit' },
    { success: true },
  ]);
  expect(provider.callsTo('problem_solver')[1].prompt).toMatch(
    /ran out of time[^]*solution\(9999999999\d\d\)/,
  );
  expect(result.problems[0].generated_cases.reference).toBe(RIGHT);
});

test('a program is judged on generated inputs in its own language', async () => {
  const reference = fenced('print(2 * int(input()))');
  const printing = (value) =>
    `\`\`\`js\nconst n = Number(require('fs').readFileSync(0, 'utf8'));\nconsole.log(${value});\n\`\`\``;
  const { data_trail, suite_check } = await run(
    {
      program_designer: 'Print twice the number that is given.',
      input_generator: JSON.stringify({ inputs: ['1', '2', '3'] }),
      program_reference: reference,
      fast_reference: reference,
      stress_generator: fenced(
        'def generate(random, size):\n    return str(2**40 if size == 100 else size // 20)',
      ),
      general_solver: [printing('n << 1'), printing('n * 2')],
    },
    { language: 'javascript' },
    'environment_program_challenge',
  );

  expect(suite_check.generated).toEqual({ tried: 6, kept: 6, large: 2 });
  expect(data_trail).toMatchObject([{ caught_by: 'generated' }, { success: true }]);
  expect(data_trail[0].output).toContain('Input:\n1099511627776\nExpected:\n2199023255552\nGiven:\n0');
});

test.each([
  [
    'a generator that is cut off',
    { stress_generator: { content: GENERATOR, finish_reason: 'length' } },
    /stress_generator gave no whole code.*cut off/,
  ],
  ['a refused request', { fast_reference: { status: 400 } }, /fast_reference gave no whole code/],
  ['references that differ', { fast_reference: TABLE }, /references differ/],
])('after %s, the written suite decides', async (_, script, reason) => {
  const result = await run({ ...script, problem_solver: TABLE });
  expect(result).toMatchObject({
    outcome: 'passed',
    suite_check: { generated: { kept: 0, reason: expect.stringMatching(reason) } },
  });
  expect(result).not.toHaveProperty('generated_cases');
});

test('a given suite is never added to', async () => {
  const result = await run({ problem_solver: TABLE }, { problem_statement: PROBLEM, test_cases: TESTS });
  expect([result.outcome, result.suite_check.generated, provider.calls.length]).toEqual([
    'passed',
    undefined,
    1,
  ]);
});

test.each([
  ['confirms the first', RIGHT, 1],
  ['takes the side of the test', 'def solution(n):\n    return 777 if n == 7 else 2 * n', 2],
])(
  'a second plain reference is paid for unless the fast one confirms the first: it %s',
  async (_, fast_reference, calls) => {
    const test_generator = `${TESTS}\n    def test_wrong(self):\n        self.assertEqual(solution(7), 777)`;
    const { suite_check } = await run({ test_generator, fast_reference });
    expect(suite_check).toMatchObject({ status: 'corrected', set_aside: [{ name: 'Double.test_wrong' }] });
    expect(provider.callsTo('reference_solver')).toHaveLength(calls);
  },
);

test("a study's models share the cases, which its problems.jsonl and results.jsonl carry", async () => {
  const byModel = ({ model }) => (model === 'table' ? TABLE : RIGHT);
  const models = 'models: [openai/right, openai/table]\nmax_attempts: 1\n';
  provider.script({ stress_generator: GENERATOR, problem_solver: byModel, problem_fixer: byModel });
  user.write('plan.yaml', `${models}concepts: [a]\ndifficulties: [easy]`);
  user.write('again.yaml', `${models}problems: first/problems.jsonl`);

  expect(await user.run(['study', 'plan.yaml', '--out', 'first'])).toMatchObject({ status: 0 });
  expect(await user.run(['study', 'again.yaml', '--out', 'again'])).toMatchObject({ status: 0 });
  expect(provider.callsTo('stress_generator')).toHaveLength(1);
  const [{ generated_cases }] = linesOf('first/problems.jsonl');
  expect(generated_cases.inputs.length).toBeGreaterThan(40);
  for (const folder of ['first', 'again']) {
    expect(linesOf(`${folder}/results.jsonl`)).toMatchObject([
      { outcome: 'passed', request: { generated_cases } },
      { outcome: 'failed', request: { generated_cases }, data_trail: [{ caught_by: 'generated' }, {}] },
    ]);
  }
  expect((await user.run(['grade', 'first/results.jsonl'])).stderr).toContain('1 passed, 2 failed');
});
