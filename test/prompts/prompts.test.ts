import { BENCHMARK_LINES } from '../support/benchmark-lines';
import { fenced } from '../support/challenge-provider';
import { browserPath } from '../support/launch-browser';
import { startRunningStack } from '../support/running-stack';
import { expectPrompts } from './expect-prompts';

// The problems and replies are model-written. White space matters in them, so that any change to it shows.
const PROBLEM = `# Squeeze

Replace each run of spaces in \`text\` with one space. Tabs stay as they are.

\`\`\`python
def solution(text: str) -> str:
\`\`\`

Constraints: \`text\` has at most 5,000 characters.

Example: \`solution("x  y")\` returns \`"x y"\`.`;
const TESTS = `import unittest

class Squeeze(unittest.TestCase):
    # Three spaces become one.
    def test_run(self):
        self.assertEqual(solution("a   b"), "a b")

    def test_tab(self):
        self.assertEqual(solution("a\\tb"), "a\\tb")

    def test_empty(self):
        self.assertEqual(solution(""), "")`;
const WRONG_TEST = `

    def test_ends(self):
        self.assertEqual(solution("  a  "), "a")`;
const REFERENCE = 'import re\n\ndef solution(text):\n    return re.sub(" +", " ", text)  # The reference.';
const LONG_REFERENCE = `def solution(text):
    kept = ""
    for index in range(len(text)):
        if index > 0 and text[index] == " " and text[index - 1] == " ":
            continue
        kept += text[index]
    return kept`;
const GENERATOR =
  'def generate(random, size):\n    return ("".join(random.choices("a ", k=size if size < 100 else 5000)),)';
const WRONG = 'def solution(text):\n    return text.replace("  ", " ")';
const CRASHING = 'def solution(text):\n    return text[0] + " ".join(text[1:].split(" "))';

const PROGRAM_PROBLEM = `# Row sums

The first line holds n, from 1 to 5. Each of the next n lines holds two integers. Print the sum of each.

Input:

    1
    2 3

Output:

    5`;
const PROGRAM_REFERENCE =
  'n = int(input())\nassert 1 <= n <= 5, "n is out of range"\nfor _ in range(n):\n    print(sum(map(int, input().split())))';
const INPUTS = ['1\n2 3', '2\n0 0\n-1 1', '3\n1 1\n2 2\n3 3'];

const ROLES = [
  'challenge_designer',
  'challenge_designer_advanced',
  'program_designer',
  'test_generator',
  'input_generator',
  'test_validator',
  'reference_solver',
  'program_reference',
  'stress_generator',
  'fast_reference',
  'problem_solver',
  'general_solver',
  'test_error_analyzer',
  'problem_fixer',
  'general_fixer',
];
const SUBJECT = { concept: ['strings', 'loops'], difficulty_level: 'easy' };
const GIVEN = { problem_statement: PROBLEM, test_cases: TESTS };
const ENHANCED = 'environment_enhanced_coding_challenge';
let stack, provider, user;

beforeAll(async () => {
  stack = await startRunningStack({ env: { PRISMFLOW_CHROMIUM: await browserPath() } });
  ({ provider, user } = stack);
});
afterAll(() => stack.close());

/** Roles overlap, so their calls are listed role by role. */
const callsByRole = () =>
  ROLES.flatMap((role) => provider.callsTo(role).map((call, index) => [`${role} ${index + 1}`, call]));

function run(request, replies = {}, environment = undefined) {
  provider.script({
    challenge_designer: PROBLEM,
    challenge_designer_advanced: PROBLEM,
    test_generator: fenced(TESTS),
    reference_solver: fenced(REFERENCE),
    stress_generator: fenced(GENERATOR),
    fast_reference: fenced(REFERENCE),
    problem_solver: fenced(WRONG),
    problem_fixer: fenced(WRONG),
    test_error_analyzer: 'In test_run, one pass of `replace` leaves two of three spaces.\n\nRepeat it.',
    ...replies,
  });
  return stack.client.run({ max_attempts: 1, num_problems: 1, ...request }, { environment });
}

async function study(name, line, reply) {
  const roles = ['problem_solver', 'problem_fixer', 'general_solver', 'general_fixer'];
  provider.script(Object.fromEntries(roles.map((role) => [role, reply])));
  user.write(`${name}.jsonl`, JSON.stringify(line));
  user.write(`${name}.yaml`, `problems: ${name}.jsonl\nmax_attempts: 1`);
  expect((await user.run(['study', `${name}.yaml`, '--out', name])).stderr).toContain('1 failed');
}

const SCENARIOS = {
  'coding-retries': () =>
    run(
      { ...SUBJECT, max_attempts: 4 },
      {
        problem_solver: [
          `<think>Private reasoning.</think>Here it is.\n\n${fenced(WRONG)}`,
          { content: '```python\ndef solution(text):\n    return text.rep', finish_reason: 'length' },
          'I cannot do this.',
          fenced(CRASHING),
        ],
      },
    ),
  'coding-generated-inputs': () =>
    run(
      { ...SUBJECT, max_attempts: 2 },
      {
        problem_solver: [
          fenced('def solution(text):\n    return text.replace("   ", " ")'),
          fenced(REFERENCE.replace(', text)', ', text, count=99)')),
        ],
      },
    ),
  'coding-previous-problems': () =>
    run(
      { ...SUBJECT, previous_problems: ['Two Sum', '# Squeeze\n\nAn older one.'] },
      { challenge_designer: [PROBLEM, PROBLEM.replace('Squeeze', 'One space')] },
    ),
  'coding-given-tests': () => run(GIVEN),
  'coding-given-entry-point': () =>
    run({
      problem_statement: 'Write `squeeze(text)`, which replaces each run of spaces with one space.',
      test_cases: 'assert squeeze("a   b") == "a b"  # Three spaces.\nassert squeeze("") == ""',
      entry_point: 'squeeze',
    }),
  'coding-test-set-aside': () => run(SUBJECT, { test_generator: fenced(TESTS + WRONG_TEST) }),
  'coding-suite-rewritten': () =>
    run(SUBJECT, {
      test_generator: [
        fenced('import unittest'),
        fenced(TESTS.replace('"a b"', '"a  b"').replace('), "a\\tb"', '), "a b"')),
        fenced(TESTS),
      ],
    }),
  'coding-more-tests': () =>
    run(SUBJECT, {
      test_generator: [fenced(TESTS.replace('"a b"', '"a  b"')), fenced(TESTS)],
      reference_solver: fenced(LONG_REFERENCE),
    }),
  'enhanced-suite-revised': () =>
    run(
      { ...SUBJECT, previous_problems: ['Two Sum', '# Brackets\n\nSay whether they match.'] },
      {
        test_generator: [fenced(TESTS + WRONG_TEST), fenced(TESTS)],
        test_validator: 'test_ends expects the ends to be stripped.\n\nVERDICT: INVALID',
      },
      ENHANCED,
    ),
  'enhanced-given-tests': () => run(GIVEN, {}, ENHANCED),
  'enhanced-given-cases': () =>
    run(
      {
        problem_statement: PROGRAM_PROBLEM,
        cases: [{ input: '1\n2 3\n', output: '5\n' }],
        language: 'javascript',
      },
      { general_solver: '```js\nconsole.log(6);\n```', general_fixer: '' },
      ENHANCED,
    ),
  'program-designed': () =>
    run(
      { ...SUBJECT, language: 'javascript', max_attempts: 2 },
      {
        program_designer: PROGRAM_PROBLEM,
        input_generator: [
          ['0', '9', '1\n2 3'],
          [...INPUTS, '6'],
        ].map((inputs) => JSON.stringify({ inputs })),
        program_reference: fenced(PROGRAM_REFERENCE),
        stress_generator: fenced('def generate(random, size):\n    return f"1\\n{size // 50} 1"'),
        fast_reference: fenced(PROGRAM_REFERENCE),
        general_solver: ['```js\nconsole.log(5);\n```', '```js\nprocess.exit(3);\n```'],
        general_fixer: '',
      },
      'environment_program_challenge',
    ),
};

test.each(Object.keys(SCENARIOS))('%s', async (name) => {
  expect(await SCENARIOS[name]()).toMatchObject({ outcome: 'failed' });
  expectPrompts(name, callsByRole());
});

const BENCHMARKS = {
  ...BENCHMARK_LINES,
  human_eval_plus_origin: {
    line: {
      ...BENCHMARK_LINES.human_eval.line,
      // The format is known by its import, which is only quoted here so that the test needs no numpy.
      test: `'''\nimport numpy as np\n'''

def check(candidate):
    inputs = [[[2]], [[3]]]
    results = [[1.0], [1.5]]
    for inp, exp in zip(inputs, results):
        assert candidate(*inp) == exp`,
    },
    wrong: BENCHMARK_LINES.human_eval_plus.wrong,
  },
};

test.each(Object.keys(BENCHMARKS))('benchmark %s', async (name) => {
  const { line, wrong } = BENCHMARKS[name];
  await study(name, line, wrong);
  expectPrompts(`benchmark-${name.replaceAll('_', '-')}`, callsByRole());
});

test('the fixer gets a suite exactly as written', async () => {
  await run(GIVEN);
  expect(provider.callsTo('problem_fixer')[0].prompt).toContain(`\n${TESTS}\n`);
});

test.each([
  [
    'long lines',
    `inputs = [${'"a", '.repeat(20_000)}]\nresults = [${'"a", '.repeat(20_000)}]`,
    'results = ["a"',
  ],
  ['many lines', 'inputs = ["a", "a"]\n'.repeat(10_000), 'inputs = ["a", "a"]\ninputs'],
])('of a suite with %s, the fixer sees both ends, and that a part is left out', async (_, data, shown) => {
  await run({ ...GIVEN, test_cases: `${data}\n${TESTS}` });
  const [{ prompt }] = provider.callsTo('problem_fixer');
  for (const part of ['\ninputs = ["a", "a"', shown, 'characters left out]', TESTS])
    expect(prompt).toContain(part);
  expect(prompt.length).toBeLessThan(62_000);
});

test("of a benchmark's many cases, the fixer sees the first, and how many there are", async () => {
  const { line, wrong } = BENCHMARK_LINES.human_eval_plus;
  const plus_input = Array.from({ length: 1000 }, (_, index) => [Array(500).fill(index)]);
  await study('many', { ...line, plus_input }, wrong);
  const [{ prompt }] = provider.callsTo('general_fixer');
  expect(prompt).toMatch(/halves\(\[9, 9, .*\[4\.5, 4\.5, .*\n# and 990 more/);
  expect(prompt.length).toBeLessThan(10_000);
});

test('project', async () => {
  const page = (body) =>
    `<!doctype html>\n<html lang="en">\n  <title>Counter</title>\n  <main>${body}</main>\n</html>`;
  const check = (word, complaint) =>
    `if (!require('fs').readFileSync('index.html', 'utf8').includes('${word}')) {
      console.error('index.html\\n    ${complaint}');
      process.exit(1);
    }`;
  const files = {
    'config.js': `import { getBuiltInRatings, MultiStepPrompt } from 'prismflow';
      export default {
        displayName: 'Tiny', clientSideFramework: 'vanilla', sourceDirectory: 'project',
        generationSystemPrompt: 'system.md', executablePrompts: [new MultiStepPrompt('counter')],
        ratings: getBuiltInRatings(),
        buildCommand: 'node build.js', testCommand: 'node check.js', serveCommand: 'node serve.js',
      };`,
    'system.md': "You write plain web pages.\n\n- Use no framework.\n\n{{> contextFiles '*.css'}}",
    'counter/step-1.md': 'Write index.html, with:\n\n  - a heading\n  - a button',
    'counter/step-2.md': 'Show the count beside the button.',
    'project/style.css': 'main {\n  margin: 2em;\n}\n',
    'project/build.js': check('<h1>', 'has no heading'),
    'project/check.js': check('<button>', 'has no button'),
    'project/serve.js': `require('http').createServer((_, out) =>
      out.setHeader('content-type', 'text/html').end(require('fs').readFileSync('index.html'))).listen(0);`,
  };
  for (const [name, text] of Object.entries(files)) user.write(`env/${name}`, text);
  const heading = '<h1>Counter</h1>';
  const bodies = ['', heading, `${heading}<button></button>`, `${heading}<button>Add</button>`];
  provider.script({
    writer: [...bodies, `${bodies.at(-1)} 0`].map((body) => `\`\`\`html index.html\n${page(body)}\n\`\`\``),
    rater: JSON.stringify({ summary: 'Plain.', rating: 7 }),
  });
  const models = ['--model', 'openai/writer', '--rating-model', 'openai/rater'];
  const { results } = await user.json([
    'project',
    '--env',
    'env/config.js',
    ...models,
    '--max-test-repairs',
    '2',
  ]);

  expect(results).toMatchObject([{ build: 'success' }, { build: 'success' }]);
  const ratings = provider.callsTo('rater').toSorted((a, b) => a.system.localeCompare(b.system));
  expectPrompts('project', [
    ...provider.callsTo('writer').map((call, index) => [`writing ${index + 1}`, call]),
    ...ratings.map((call, index) => [`rating ${index + 1}`, call]),
  ]);
});
