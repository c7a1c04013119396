// Made-up results of made-up models. They measure nothing, and exist to fill a report.
const { CODING_CHALLENGE } = require('../../dist/contracts/environments/coding-challenge');
const { DIFFICULTY_LEVELS } = require('../../dist/contracts/request');
const { addUsage, NO_USAGE } = require('../../dist/contracts/usage');
const { seededRandom } = require('../support/seeded-random');

const CONCEPTS = ['strings', 'sorting', 'recursion', 'graphs', 'dynamic programming'];
const TASKS = [
  'Merge overlapping bookings',
  'Longest calm stretch',
  'Cheapest ferry route',
  'Balance the ledger',
];
const KINDS = ['wrong_answer', 'wrong_answer', 'wrong_answer', 'exception', 'exception', 'time_limit'];

function makeProblem(number, random) {
  const values = () => Array.from({ length: 8 }, () => Math.floor(random() * 1000)).join(', ');
  const tests = Array.from({ length: 8 }, (_, index) => ({
    name: `test_case_${index + 1}`,
    input: values(),
  }));
  const methods = tests.map(
    ({ name, input }) => `    def ${name}(self):\n        self.assertEqual(solution([${input}]), 3)\n`,
  );
  return {
    names: tests.map(({ name }) => `TestSolution.${name}`),
    problem_statement: `${TASKS[number % TASKS.length]} ${number + 1}\n\nThis problem is synthetic. Write solution(values), which returns the length of the longest stretch in which each value exceeds the one before. An empty list gives 0.\n\nExample: solution([${values()}])`,
    test_cases: `import unittest\n\n\nclass TestSolution(unittest.TestCase):\n${methods.join('\n')}`,
  };
}

function makeAttempt({ names, ...problem }, number, failure_kind, answer) {
  const success = failure_kind === null;
  const message = `AssertionError: ${answer} != 3`;
  const solution = [
    'def solution(values: list[int]) -> int:',
    '    """Return the length of the longest rising stretch."""',
    ...(number > 0 ? ['    if not values:', '        return 0'] : []),
    `    best = current = ${success ? 1 : number + 2}`,
    '    for before, value in zip(values, values[1:]):',
    '        # A fall starts a new stretch.',
    `        current = current + 1 if value ${success ? '>' : '>='} before else 1`,
    '        best = max(best, current)',
    '    return best',
  ];
  return {
    attempt_num: number,
    problem_num: 0,
    role: number === 3 ? 'problem_fixer' : 'problem_solver',
    ...problem,
    solution_code: solution.join('\n'),
    success,
    output: success ? 'All tests passed.' : `FAIL: ${names[2]}\n${message}`,
    tests_passed_num: success ? 8 : 7,
    tests_failed_num: success ? 0 : 1,
    tests_errored_num: 0,
    tests: names.map((name, index) =>
      index === 2 && !success
        ? { name, status: 'failed', message, answer }
        : { name, status: 'passed', message: null, answer: null },
    ),
    failure_kind,
    fixed_by_problem_fixer: number === 3 && success,
    error_feedback: number > 0 ? `${names[2]} failed.` : null,
    test_validation: 'The suite agrees with the problem.',
    test_error_analysis: number === 3 ? 'Equal neighbours are counted as rising.' : null,
    reply_flags: [],
  };
}

function makeCall(model, number, random) {
  const [prompt_tokens, completion_tokens] = [400, 300].map((least) => Math.floor(least * (1 + random())));
  const total_tokens = prompt_tokens + completion_tokens;
  const usage = {
    ...NO_USAGE,
    calls: 1,
    prompt_tokens,
    completion_tokens,
    total_tokens,
    cost: total_tokens * 2e-6,
  };
  const turn = `problem_solver#${number + 1}`;
  const answer = { finish_reason: 'stop', flags: [], adaptations: [], duration_ms: 3000, replayed: false };
  return {
    key: turn,
    turn,
    role: 'problem_solver',
    model,
    usage,
    answered_at: '2026-01-01T09:00:05.000Z',
    ...answer,
  };
}

/** The same results every time. With no concepts the problems have no difficulty either, as in HumanEval. */
exports.syntheticResults = function syntheticResults({ problems, models = 2, concepts = CONCEPTS.length }) {
  const random = seededRandom(20260101);
  return Array.from({ length: problems }, (_, number) => {
    const problem = makeProblem(number, random);
    const [topic, level] = concepts ? [number % concepts, Math.floor(number / concepts) % 5] : [0, 2];
    const request = concepts
      ? { concept: CONCEPTS[topic] ?? `concept ${topic + 1}`, difficulty_level: DIFFICULTY_LEVELS[level] }
      : {};
    return Array.from({ length: models }, (_, rank) => {
      const model = `model-${String.fromCharCode(97 + rank)}`;
      const [isSuspect, isError] = [number % 97 === 5, (number * models + rank) % 83 === 7];
      const chance = 1.05 - level * 0.16 - (topic % 5) * 0.06 - Math.sqrt(rank) * 0.1;
      const trail = [];
      while (!isError && trail.length < 4 && !trail.at(-1)?.success) {
        const passes = !isSuspect && random() < chance * (trail.length ? 0.35 : 1);
        const kind = isSuspect ? KINDS[0] : KINDS[Math.floor(random() * KINDS.length)];
        trail.push(
          makeAttempt(
            problem,
            trail.length,
            passes ? null : kind,
            String(4 + (isSuspect ? 0 : 4 * rank + trail.length)),
          ),
        );
      }
      const success = trail.at(-1)?.success ?? false;
      const error = isError
        ? { type: 'AgentError', kind: 'provider_unavailable', message: 'The provider answered 503.' }
        : null;
      const calls = trail.map((_, index) => makeCall(model, index, random));
      return {
        id: `synthetic-p${number + 1}-m${rank + 1}`,
        environment: CODING_CHALLENGE.name,
        success,
        outcome: isError ? 'error' : success ? 'passed' : 'failed',
        reason: error?.message ?? null,
        error,
        data_trail: trail,
        request: { ...request, problem_statement: problem.problem_statement, test_cases: problem.test_cases },
        model,
        models: {},
        config: null,
        replayed: false,
        study: { id: 'synthetic', problem_id: `p${number + 1}`, repeat: 0 },
        started_at: '2026-01-01T09:00:00.000Z',
        finished_at: '2026-01-01T09:00:14.000Z',
        usage: calls.map((call) => call.usage).reduce(addUsage, NO_USAGE),
        calls,
      };
    });
  }).flat();
};
