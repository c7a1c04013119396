import { weighReferences } from '../../../workflows/steps/weigh-references';
import { limits, sharedSandbox } from '../../support/shared-sandbox';

const sandbox = sharedSandbox();

const LIMITS = limits({ cpu_seconds: 1 });
const GOOD = 'def test_a():\n    assert solution(1) == 1\n';
const unless1 = (body: string) => `def solution(n, m=0):\n    if n == 1:\n        return 1\n    ${body}`;

async function weigh(statement: string, tests: string, ...bodies: string[]) {
  const runs = [];
  for (const body of [bodies[0], bodies.at(-1)])
    runs.push(
      await sandbox.tryReference({ statement, tests: GOOD + tests, solution: unless1(body) }, LIMITS),
    );
  return weighReferences(runs);
}

test.each([
  ['In any order: solution(6) returns [1, 6, 2]', '[1, 2, 6]'],
  ['Input: 2\nOutput: "aba"\n"bab" is also valid.', '"bab"'],
  ['Input: 2\nOutput:\n[1, 0]\n[0, 1]', '[[1, 0], [0, 1]]'],
  ['solution(10) returns 1,000', '1000'],
  ['solution(2) returns [1, 2]', '{1, 2}'],
  ['solution(2) returns {"1": 2}', '{1: 2}'],
  ['Input: exponent = 3, base = 2\nOutput: 8', 'n ** m'],
  ['solution(2) + solution(3) == 10', '2 * n'],
  ['solution(2) returns 0', '0.1 + 0.2 - 0.3'],
  ['solution(2) returns 0.67', '2 / 3'],
  ['solution([2, 1]) returns [1, 2]', 'n.sort()'],
  ['```\n# 1\nsolution(5)\n# 2\nsolution(6)\n```', 'n'],
  ['```\nsolution(2)\n# [1, 0]\n# [0, 1]\n```', '[[1, 0], [0, 1]]'],
  ['```\nsolution(2)  # [1, 0]\n             # [0, 1]\n```', '[[1, 0], [0, 1]]'],
  ['Call it as solution(5)\n# 2\n\nMore.', 'n'],
  ['solution(5)\n\n# 2\n\nMore.', 'n'],
  ['print(solution(2))  # null', '"null"'],
  ['print(solution(2) + abs(1))  # 3', 'n'],
  ['The pairs may be given in any order. solution(2) returns [[1, 2], [3, 4]]', '[(4, 3), (2, 1)]'],
  ['The letters may come in any order. solution(2) returns {"k": "ab"}', '{"k": "ba"}'],
  ['Return the digits of the input\nin any order. solution(12) returns 21', 'n'],
  ['The input is in any order. Join its digits in any order. solution(12) returns 21', 'n'],
])('the example %j is not called wrong', async (statement, answer) => {
  expect((await weigh(statement, '', `return ${answer}`)).wrong_examples).toEqual([]);
});

test.each([
  ['```python\nsolution(2)\n# 20\nsolution(3)\n# 3\n```', 'n'],
  ['```python\n# Small\nsolution(3)\n# 3\n\n# Even\nsolution(2)\n# 20\n```', 'n'],
  ['    solution(\n        (2, 3)\n    )\n    # [2, 20]\n', 'list(n)'],
  ['print(solution(2))  # 20\nprint(solution(3))  # 3', 'n'],
  [`Input: 2\nOutput: 20\n\nInput:${'*'.repeat(10_000)}`, 'n'],
  ['print(solution((2, 3)))\n# 20', 'n[0]'],
  ['The numbers may be given in any order.\n`solution([10, 20])` returns `20`', 'min(n)'],
  ['Return it sorted. The input can be in any order. solution([3, 2]) returns [2, 20]', 'sorted(n)'],
])('the one wrong example in %j is found', async (statement, answer) => {
  expect((await weigh(statement, '', `return ${answer}`)).wrong_examples).toMatchObject([
    { reason: expect.stringMatching(/The statement gives (\[2, )?20/) },
  ]);
});

test.each([
  ['Return n raised to the power 2.', 'raise ValueError', 'Exception', 1],
  ['You need not raise an exception.', 'raise ValueError', 'Exception', 1],
  ['You do not need to raise an error for invalid input.', 'raise ValueError', 'Exception', 1],
  ["It doesn't raise ValueError.", 'raise ValueError', 'ValueError', 1],
  ['n > 0. Raise an error if n is 13.', 'assert n > 0', 'Exception', 1],
  ['n > 0. Raise an error if n is 13.', 'return [][n]', 'Exception', 1],
  ['Raise an exception if n is negative.', 'raise ValueError', 'ValueError', 1],
  ['Raise an exception if n is negative.', 'raise ValueError', 'Exception', 0],
  ['If n is not positive, raise ValueError.', 'raise ValueError', 'ValueError', 0],
  ['Do not raise KeyError: raise ValueError.', 'raise ValueError', 'ValueError', 0],
])(
  'under %j and with %j, of the tests that expect %s, %d are set aside',
  async (statement, body, type, count) => {
    const tests = `import unittest\ndef test_b():\n    unittest.TestCase().assertRaises(${type}, solution, -1)`;
    expect((await weigh(statement, tests, body)).set_aside).toHaveLength(count);
  },
);

test('a test that skips itself when the references refuse its input is set aside', async () => {
  const tests = `import unittest
def test_b():
    try:
        answer = solution(-1)
    except AssertionError:
        raise unittest.SkipTest
    assert answer == 0`;
  expect((await weigh('', tests, 'assert n > 0')).set_aside).toMatchObject([{ name: 'test_b' }]);
});

test.each([
  ['assert solution(2) == 4', 'return max([])', 'return None + 1', 0],
  ['assert solution(2) == 4', 'assert n < 2', 'raise ValueError("too large")', 1],
  ['assert solution(2) == [4]', 'return {0.3, 1}', 'return {1.0, 0.1 + 0.2}', 1],
  ['assert (got := list(solution(2))) == [4], got', 'return iter([5])', 'return iter([6])', 0],
])('against %j, %j and %j set %d aside', async (assertion, first, second, count) => {
  expect((await weigh('', `def test_b():\n    ${assertion}`, first, second)).set_aside).toHaveLength(count);
});

test('a test that is too slow for the references is disputed, and those after it are not blamed', async () => {
  const tests = 'def test_b():\n    assert solution(2) == 2\ndef test_c():\n    assert solution(1) > 0';
  const { objection, set_aside } = await weigh('', tests, 'while True: pass');
  expect([objection.match(/test_\w:/g), set_aside]).toEqual([['test_b:'], []]);
});

test.each([
  [2, ['test_wrong']],
  [3, []],
])(
  'with %d tests too slow for one reference, a wrong test after them gives %j to set aside',
  async (count, names) => {
    const slow = [0, 1, 2]
      .slice(0, count)
      .map((n) => `def test_slow_${n}():\n    assert solution(99) == 99\n`);
    const tests = `${slow.join('')}def test_wrong():\n    assert solution(2) == 777`;
    const { set_aside, kept, objection } = await weigh(
      '',
      tests,
      'while n == 99: pass\n    return n',
      'return n',
    );
    expect(set_aside.map(({ name }) => name)).toEqual(names);
    expect([kept.length, objection === null]).toEqual([count + 1, names.length > 0]);
  },
);

test.each([
  ['assert solution(2) == 5', 'return 4', 'assert solution(2) == 5'],
  ['solution(2)', 'return [][n]', 'IndexError'],
  ['solution(2)', 'while True: pass', 'time limit'],
  ['if solution(2) != 5:\n    raise SystemExit(1)', 'return 4', 'SystemExit'],
  ['from solution import Node', 'return 4', 'Node'],
  [
    'import unittest\nunittest.TestCase().assertRaises(Exception, solution, -1)',
    'assert n > 0',
    'does not name',
  ],
])('a suite that runs %j as it loads is objected to by references that %j', async (tests, body, reason) => {
  const { objection } = await weigh('', tests, body);
  expect(objection).toContain('as it loads');
  expect(objection).toContain(reason);
});

test.each([
  ['return 5', 'return 4'],
  ['return 4', 'return 5'],
])('what a suite runs as it loads stays if either of %j and %j passes it', async (...bodies) => {
  const ruling = await weigh('', 'assert solution(2) == 4', ...bodies);
  expect(ruling).toMatchObject({ objection: null, kept: ['test_a'], bestPassesAll: true });
});

test.each(['def solution(:', 'def other(n): return n', 'def solution(n): return n\n1 / 0'])(
  'the suite is not blamed for the reference %j',
  async (solution) => {
    const run = await sandbox.tryReference({ statement: '', tests: `${GOOD}test_a()`, solution }, LIMITS);
    expect(run.status).toBe('unusable');
  },
);

test.each([
  ['ran', `${GOOD}def test_b():\n    assert solution(2) == 4`],
  ['ran', `${GOOD}def test_b():\n    assert solution(2) == 5`],
  ['invalid_tests', 'def test_a(:'],
  ['invalid_tests', 'while True: pass'],
])("a reference's trial is %s for %j", async (status, tests) => {
  const trial = { statement: '', tests, solution: unless1('return 4') };
  expect((await sandbox.tryReference(trial, LIMITS)).status).toBe(status);
});

test('what only a removed test read of an input stays, for the solution', async () => {
  const tests = `class Node:
    kind = "leaf"
    def __init__(self):
        self.val = 1
        self.pair = [2, 3]
    def size(self):
        return 4
def build():
    node = Node()
    node.depth = 5
    return node
def test_a():
    assert solution(build()) == ("leaf", 1, 3, 4, 5)
def test_b():
    n = build()
    assert solution(n) == (n.kind, n.val, n.pair[1], n.size(), n.depth, 777)
`;
  const solution = 'def solution(n): return n.kind, n.val, n.pair[1], n.size(), n.depth';
  const { kept } = await sandbox.editSuite(
    { tests, solution, kept: ['test_a'], set_aside: ['test_b'] },
    LIMITS,
  );
  expect(kept).not.toContain('777');
  expect((await sandbox.runTests({ solution, tests: kept }, LIMITS)).status).toBe('passed');
});

test("a reference's own examples neither fail it nor give mutants", async () => {
  const solution = 'def solution(n): return n + 1\nprint(solution(5))\nassert solution(1) == 3';
  const tests = 'def test_a(): assert solution(1) == 2\ndef test_b(): assert solution(2) == 7';
  const run = await sandbox.tryReference({ statement: '', tests, solution }, LIMITS);
  expect(run.tests.map(({ agrees }) => agrees)).toEqual([true, false]);
  const edited = await sandbox.editSuite(
    { tests, solution, kept: ['test_a'], set_aside: ['test_b'] },
    LIMITS,
  );
  expect(edited).toMatchObject({ mutants: { tried: 2, caught: 2 }, missed: [] });
});

test('a suite is not edited if a test that is kept needs one that goes', async () => {
  const tests = `SEEN = []
def test_a():
    SEEN.append(1)
    assert solution(1) == 777
def test_b():
    assert solution(len(SEEN)) == 1
`;
  const edit = { tests, solution: unless1('return 0'), kept: ['test_b'], set_aside: ['test_a'] };
  expect(await sandbox.editSuite(edit, LIMITS)).toEqual({ fault: expect.stringContaining('test_b depends') });
});

test('data and helpers that only a removed test used go with it', async () => {
  const tests = `import unittest
LARGE = [(7, 777)]
def cases():
    return LARGE
class T(unittest.TestCase):
    def setUp(self):
        self.one = 1
        self.nine = 999
    def test_a(self):
        self.assertEqual(solution(1), self.one)
    @unittest.skipIf(False, "")
    def test_b(self):
        self.assertEqual([solution(9), cases()], self.nine)
`;
  const edit = { tests, solution: unless1('return 0'), kept: ['T.test_a'], set_aside: ['T.test_b'] };
  const { kept, set_aside } = await sandbox.editSuite(edit, LIMITS);
  expect(kept).not.toMatch(/777|999|test_b|skipIf/);
  expect(set_aside).toMatch(/777[^]*999/);
});

test.each([
  ['[("é", 1), (3,\n  777), (2, 2)]', 0, 1, false],
  ['{"a": ("é", 1), "b": (3, 777)}', '"a"', '"b"', false],
  ['[(3, 777), ("é", 1)]', 'len(T.CASES) - 1', 0, true],
])("a removed test's entry in %j goes, unless that could change another test", async (table, a, b, stays) => {
  const tests = `import unittest
class T(unittest.TestCase):
    CASES = ${table}
    def test_a(self):
        self.assertEqual(solution(1), self.CASES[${a}][1])

    # It must be 888.

    def test_b(self):
        self.assertEqual(solution(3), self.CASES[${b}][1])
`;
  const solution = 'def solution(n): return n';
  const { kept } = await sandbox.editSuite(
    { tests, solution, kept: ['T.test_a'], set_aside: ['T.test_b'] },
    LIMITS,
  );
  expect(['777', '888', '("é", 1)'].map((text) => kept.includes(text))).toEqual([stays, false, true]);
  expect((await sandbox.runTests({ solution, tests: kept }, LIMITS)).status).toBe('passed');
});

// test/runner/check/test_remove_tests.py has many more such suites.
test("a removed test's value goes, and a kept test still catches a solution that changes its input", async () => {
  const tests = `import unittest
class T(unittest.TestCase):
    def setUp(self):
        self.data, self.four = [3, 1, 2], 4
        self.got, self.want = solution(self.data), 777
    def test_a(self):
        assert self.data == [3, 1, 2]
    def test_b(self):
        assert self.got == self.want + self.four
    def test_c(self):
        assert solution([4]) == self.four
`;
  const solution = 'def solution(a): return sorted(a)[(len(a) - 1) // 2]';
  const inPlace = 'def solution(a):\n    a.sort()\n    return a[(len(a) - 1) // 2]';
  const edit = { tests, solution, kept: ['T.test_a', 'T.test_c'], set_aside: ['T.test_b'] };
  const { kept, fault } = await sandbox.editSuite(edit, LIMITS);
  expect(fault).toBeUndefined();
  expect(kept).not.toMatch(/777|test_b/);
  expect((await sandbox.runTests({ solution, tests: kept }, LIMITS)).status).toBe('passed');
  expect((await sandbox.runTests({ solution: inPlace, tests: kept }, LIMITS)).status).toBe('failed');
});

test('a test that calls another keeps the call, whichever is set aside', async () => {
  const tests = `${GOOD}def test_b():\n    test_a()\n    assert solution(2) == 777\n`;
  const edit = { tests, solution: unless1('return 0'), kept: ['test_a'], set_aside: ['test_b'] };
  expect(await sandbox.editSuite(edit, LIMITS)).toMatchObject({ kept: GOOD, set_aside: tests });
  expect(await sandbox.editSuite({ ...edit, kept: ['test_b'], set_aside: ['test_a'] }, LIMITS)).toEqual({
    fault: expect.stringContaining('cannot be taken out'),
  });
});
