import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../formats/folders';
import { startTestStack } from '../../testing';

const FOLDER = join(PACKAGE_ROOT, 'examples', 'environments');
const fenced = (code) => `Here it is.\n\n\`\`\`python\n${code}\n\`\`\``;
const RIGHT = fenced('def solution(n):\n    return 2 * n');
const WRONG = fenced('def solution(n):\n    return n + 2');
const FAULT = { status: 400, message: 'Refused' };
const PROBLEM = {
  challenge_designer: 'Write solution(n), which doubles n.',
  test_generator: fenced(
    'import unittest\n\nclass T(unittest.TestCase):\n    def test_doubles(self):\n        self.assertEqual(solution(5), 10)',
  ),
};
let stack;

beforeAll(async () => (stack = await startTestStack({ folder: FOLDER })));
afterAll(() => stack?.close());

const run = (name, replies, request = {}) =>
  stack.run({ environment: `environment_${name}`, request: { concept: 'indexes', ...request }, replies });

test.each([
  ['0.75', 'passed'],
  ['0.5', 'failed'],
  ['75', 'error'],
])('the domain pipeline takes a mark of %s as %s', async (score, outcome) => {
  const { result, calls } = await run('domain_pipeline', {
    domain_expert: 'What is a covering index?',
    rubric_writer: 'THE RUBRIC',
    domain_solver: 'One that holds every column of a query.',
    domain_marker: `[[ ## comments ## ]]\nFair.\n[[ ## score ## ]]\n${score}`,
  });
  expect(result.outcome).toBe(outcome);
  expect(calls[0].prompt).toContain('databases');
  expect(calls.filter(({ prompt }) => prompt.includes('THE RUBRIC')).map(({ role }) => role)).toEqual([
    'domain_marker',
  ]);
});

test.each([
  [[RIGHT, WRONG, FAULT], 'passed', 2],
  [[WRONG, WRONG, WRONG], 'failed', 3],
  [[WRONG, WRONG, FAULT], 'error', 2],
])('parallel solvers, case %#', async (strategy_solver, outcome, judged) => {
  const { result } = await run('parallel_solvers', { ...PROBLEM, strategy_solver });
  expect(result.outcome).toBe(outcome);
  expect(result.data_trail).toHaveLength(judged);
  if (judged < 3)
    expect(result.error ?? result.step_errors[0]).toMatchObject({
      type: 'AgentError',
      role: 'strategy_solver',
    });
});

test("iterative refinement gives the solver the critic's advice, up to max_attempts", async () => {
  const replies = { ...PROBLEM, problem_solver: [WRONG, RIGHT], code_critic: 'Multiply.' };
  const { result, calls } = await run('iterative_refinement', replies);
  expect(result).toMatchObject({
    outcome: 'passed',
    rounds: 2,
    data_trail: [{ status: 'failed' }, { advice: 'Multiply.' }],
  });
  expect(calls.at(-1).prompt).toContain('Multiply.');
  expect((await run('iterative_refinement', replies, { max_attempts: 1 })).result.outcome).toBe('failed');
});

test('file execution judges the file that the program writes', async () => {
  const program = `import csv, collections
totals = collections.Counter()
for row in csv.DictReader(open("input.csv")):
    totals[row["region"]] += int(row["amount"])
with open("output.csv", "w") as file:
    csv.writer(file).writerows([("region", "total"), *sorted(totals.items())])`;
  const resultOf = async (code, request?) =>
    (await run('file_execution', { script_solver: fenced(code) }, request)).result;
  expect((await resultOf(program)).outcome).toBe('passed');
  expect((await resultOf(program.replace('+=', '='))).outcome).toBe('failed');
  expect((await resultOf(program, { case: 'nope' })).error).toMatchObject({
    type: 'ConfigurationError',
    message: expect.stringContaining('There are: totals'),
  });
});

test('the retold challenge keeps the retries, the fixer and the rewriting of a broken suite', async () => {
  const replies = {
    ...PROBLEM,
    storyteller: 'Hi! Could you double n?',
    problem_solver: WRONG,
    problem_fixer: RIGHT,
  };
  const { result, calls } = await run(
    'retold_challenge',
    { ...replies, test_generator: ['x = 1', PROBLEM.test_generator] },
    { max_attempts: 2 },
  );
  expect(result).toMatchObject({
    outcome: 'passed',
    problem_statement: PROBLEM.challenge_designer,
    rejected_suites: [{ problem_num: 0 }],
    data_trail: [{ success: false }, { success: false }, { fixed_by_problem_fixer: true }],
  });
  const told = calls.filter(({ prompt }) => prompt.includes('Hi!')).map(({ role }) => role);
  expect(told).toEqual(['problem_solver', 'problem_solver', 'problem_fixer']);

  const unusable = await run('retold_challenge', { ...replies, test_generator: 'x = 1' });
  expect(unusable.result.outcome).toBe('invalid');
});

test('the examples type-check against the published types', () => {
  const tsc = spawnSync(process.execPath, [require.resolve('typescript/bin/tsc'), '-p', FOLDER], {
    encoding: 'utf8',
  });
  expect([tsc.stdout, tsc.status]).toEqual(['', 0]);
});
