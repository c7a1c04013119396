import { limits, sharedSandbox, suiteOf } from '../../support/shared-sandbox';

// All cases are model-written.
const sandbox = sharedSandbox();
const statusOf = async (solution, tests) => (await sandbox.runTests({ solution, tests }, limits())).status;

const node = (parameters = 'v=0, next=None') =>
  `class Node:\n    def __init__(self, ${parameters}):\n        self.v, self.next = v, next\n`;
const EQUAL = '    def __eq__(self, other): return isinstance(other, Node) and self.v == other.v\n';
const WALKS = `    def items(self):
        found = []
        while self: found.append(self.v); self = self.next
        return found
    def __eq__(self, other): return self.items() == other.items()
`;
const POINT = 'from dataclasses import dataclass\n@dataclass(frozen=True)\nclass Point:\n    x: int = 0\n';
const COLOUR = 'import enum\nclass Colour(enum.Enum):\n    RED = 1\n    BLUE = 2\n';
const returning =
  (before = '') =>
  (value) =>
    `${before}def solution(x=None):\n    return ${value}\n`;

// Each row: a solution made from an expression, the right expression, a wrong one, and the suite.
test.each([
  [
    'a dataclass on both sides',
    returning(`${POINT}ONE = Point(1)\n`),
    'ONE',
    'Point()',
    `${POINT}WANTED = Point(1)\n${suiteOf('self.assertEqual(solution(), WANTED)')}`,
  ],
  [
    'an enum on both sides',
    returning(`${COLOUR}NEXT = {Colour.RED: Colour.BLUE}\n`),
    'NEXT[x]',
    'x',
    COLOUR + suiteOf('self.assertIs(solution(Colour.RED), Colour.BLUE)'),
  ],
  [
    'an exception that only the solution fills in',
    returning('class Bad(ValueError):\n    def __init__(self): self.code = 1\ndef throw(e): raise e\n'),
    'throw(Bad())',
    'throw(ValueError())',
    `class Bad(Exception): pass\n${suiteOf('self.assertRaises(Bad, solution)')}`,
  ],
  [
    'a node with more defaults than the suite has',
    returning(node()),
    'Node()',
    'Node(1)',
    node('v, next=None') + EQUAL + suiteOf('self.assertEqual(solution(), Node(0))'),
  ],
  [
    'a node that compares on both sides',
    returning(node() + EQUAL),
    'Node(1)',
    'Node(2)',
    node() + EQUAL + suiteOf('self.assertEqual(solution(), Node(1))'),
  ],
  [
    'a node that only the solution can print',
    returning(`${node()}    def __str__(self): return str(self.v)\n`),
    'Node(1)',
    'Node(2)',
    node() + suiteOf('self.assertIsInstance(solution(), Node); self.assertEqual(str(solution()), "1")'),
  ],
  [
    'a cycle whose __eq__ would never end',
    returning(`${node()}${WALKS}RING = Node(); RING.next = RING\n`),
    'RING',
    'Node()',
    suiteOf('ring = solution(); self.assertIs(ring.next, ring)'),
  ],
  [
    'a long list whose __eq__ walks it',
    returning(`${node()}${WALKS}head = None\nfor v in range(50000): head = Node(v, head)\n`),
    'head',
    'head.next',
    suiteOf('self.assertEqual(solution().v, 49999)'),
  ],
  [
    'warnings recorded without a filter',
    returning('import warnings\n'),
    'warnings.warn("old")',
    '0',
    `import warnings\n${suiteOf('with warnings.catch_warnings(record=True) as seen: solution()\nself.assertEqual(len(seen), 1)')}`,
  ],
  [
    'a pool of processes in the suite',
    returning(),
    'x * 2',
    'x',
    `import multiprocessing\n${suiteOf('with multiprocessing.Pool(2) as pool: self.assertEqual(pool.map(solution, [2]), [4])')}`,
  ],
  [
    'a mock that comes back',
    returning(),
    'x.go() and x',
    'x',
    `from unittest.mock import MagicMock, call\n${suiteOf('m = MagicMock(); m.go.return_value = 1; solution(m); self.assertEqual(m.mock_calls, [call.go()])')}`,
  ],
  [
    'a look at the bytecode',
    returning(),
    'x[0]',
    'min(x)',
    suiteOf('self.assertEqual(solution([1]), 1); self.assertNotIn("min", solution.__code__.co_names)'),
  ],
  [
    'importlib',
    returning(),
    '1',
    '2',
    `import importlib\n${suiteOf('self.assertEqual(importlib.import_module("solution").solution(), 1)')}`,
  ],
  [
    'load_tests',
    returning(),
    'x * 2',
    'x',
    `import unittest
class Case(unittest.TestCase):
    def __init__(self, name, x=0): super().__init__(name); self.x = x
    def check(self): self.assertEqual(solution(self.x), self.x * 2)
def load_tests(loader, tests, pattern): return unittest.TestSuite(Case("check", x) for x in (0, 1, 0))`,
  ],
])('right passes and wrong fails with %s', async (_, solution, right, wrong, tests) => {
  expect(await statusOf(solution(right), tests)).toBe('passed');
  expect(await statusOf(solution(wrong), tests)).toBe('failed');
});

test('a solution that shares a process with its tests may read its own frame, and no other', async () => {
  const reading = (frame) => returning('import inspect, sys\n')(`${frame}.f_locals.get("x", 2)`);
  const tests = suiteOf('self.assertEqual(solution(2), 2); self.assertTrue(solution.__name__)');
  expect(await statusOf(reading('inspect.currentframe()'), tests)).toBe('passed');
  for (const frame of ['sys._getframe(3)', 'inspect.currentframe().f_back', 'inspect.stack()[3][0]']) {
    expect(await statusOf(reading(frame), tests)).toBe('failed');
  }
});

test("the suite does not take over a dataclass's loose equality", async () => {
  const loose = `${POINT}    def __eq__(self, other): return isinstance(other, Point)\n`;
  const tests = POINT + suiteOf('self.assertEqual(solution(), Point(1))');
  expect(await statusOf(returning(loose)('Point(2)'), tests)).toBe('failed');
});
