import { SIZES, weighComparisons } from '../../../activities/grading/generated/choose-inputs';
import { isSameResult } from '../../../activities/grading/generated/compare-answers';
import { digestOf } from '../../../contracts/digest';
import { limits, sharedSandbox } from '../../support/shared-sandbox';

// The problems are model-written.
const sandbox = sharedSandbox();
const def = (body, parameters = 'xs') => `def solution(${parameters}):\n${body.replace(/^/gm, '    ')}`;
const generating = (body) => `def generate(random, size):\n${body.replace(/^/gm, '    ')}`;
const LISTS = generating('return ([random.randint(-9, 9) for _ in range(1 + size // 4)],)');
const MAX = def('return max(xs)');
const SORTED = def('return sorted(xs)');
const DISTINCT = def('return sorted(set(xs))');

const make = ({ plain = MAX, ...given }) =>
  sandbox.makeCases({
    statement: '',
    generator: LISTS,
    plain,
    fast: plain,
    tests: 'assert solution([1]) is not None',
    ...given,
  });

/** How each solution fails on the cases from these sources, or null where it passes. */
async function judge(sources, ...solutions) {
  const { cases, count } = await make(sources);
  expect(count.kept).toBeGreaterThan(10);
  const failures = [];
  for (const solution of solutions)
    failures.push(await sandbox.judgeGenerated({ solution, generated_cases: cases }));
  return failures;
}
const WRONG = expect.objectContaining({ kind: 'wrong_answer' });

test('a wrong answer is shown on one small input, and a large input only by its size', async () => {
  const generator = generating(
    'return ([random.randint(-9, 9) for _ in range(1 + size // 4 if size < 90 else 5000)],)',
  );
  const [right, small, large, crashing, exiting] = await judge(
    { generator },
    MAX,
    def('return max(0, *xs)'),
    def('return max(xs) + (len(xs) > 4000)'),
    def('return max(xs[1], *xs)'),
    def('import os\nif len(xs) > 4000: os._exit(0)\nreturn max(xs)'),
  );

  expect(right).toBeNull();
  expect(small.details).toMatch(/^Input:\nsolution\(\[(-\d)\]\)\nExpected:\n\1\nGiven:\n0$/);
  expect(large).toEqual({
    kind: 'wrong_answer',
    reason: 'The solution gave a wrong answer on a generated input.',
    details: 'The input is too large to show: a list of 5,000 items.',
  });
  expect(crashing).toMatchObject({ kind: 'exception', reason: expect.stringContaining('IndexError') });
  expect(crashing.details).toContain('line 2, in solution');
  expect(exiting).toMatchObject({ kind: 'exited', details: large.details });
});

test('the same sources give the same cases, which take a few kilobytes', async () => {
  const [one, other] = [await make({}), await make({})];
  expect(one).toEqual(other);
  expect(one.count).toEqual({ tried: one.cases.inputs.length, kept: one.cases.inputs.length, large: 7 });
  expect(JSON.stringify(one.cases).length).toBeLessThan(2000);
});

describe('a right answer passes, and a wrong one does not', () => {
  const REVERSED = def('return sorted(set(xs), reverse=True)');
  const PINNED = 'assert solution([2, 1, 2]) == [1, 2]';
  const MEAN = def('return sum(xs) / len(xs)');
  const IN_PLACE = def('xs.sort()');
  const EITHER = 'xs = [2, 1]\nassert (solution(xs) or xs) == [1, 2]';
  const PAIRS = 'sorted({(x // 3, x % 3) for x in xs})';

  test.each([
    [
      'in an order that the suite leaves open',
      { plain: DISTINCT, tests: 'assert sorted(solution([2, 1, 2])) == [1, 2]' },
      REVERSED,
      SORTED,
    ],
    [
      'in an order that the references differ in',
      { plain: DISTINCT, fast: REVERSED, tests: PINNED },
      def('return set(xs)'),
      SORTED,
    ],
    [
      'in an order that the statement leaves open',
      { plain: DISTINCT, statement: 'Return them in any order.', tests: PINNED },
      REVERSED,
      SORTED,
    ],
    [
      'in the order that the suite fixes',
      { plain: DISTINCT, tests: PINNED },
      def('return (x for x in sorted(set(xs)))'),
      REVERSED,
    ],
    [
      'in the order that the statement fixes',
      { plain: DISTINCT, statement: 'Return them in ascending order.' },
      DISTINCT,
      REVERSED,
    ],
    [
      'with pairs in any order, but each in its own',
      { plain: def(`return ${PAIRS}`), tests: 'assert sorted(solution([1, 5])) == [(0, 1), (1, 2)]' },
      def(`return [list(pair) for pair in ${PAIRS}[::-1]]`),
      def(`return [pair[::-1] for pair in ${PAIRS}]`),
    ],
    [
      "with pairs in the statement's any order, but each in its own",
      {
        plain: def(`return ${PAIRS}`),
        statement: 'Return the pairs in any order.',
        tests: 'assert solution([1, 5]) == [(0, 1), (1, 2)]',
      },
      def(`return ${PAIRS}[::-1]`),
      def(`return [pair[::-1] for pair in ${PAIRS}]`),
    ],
    [
      'in the order that one sentence asks for, though another says any order',
      { plain: DISTINCT, statement: 'Take the items in any order. Return them in ascending order.' },
      DISTINCT,
      REVERSED,
    ],
    [
      'with its own choice among equals',
      {
        plain: def('return xs.index(max(xs))'),
        fast: def('return len(xs) - 1 - xs[::-1].index(max(xs))'),
        statement: 'Return any such index.',
      },
      def('best = [at for at, x in enumerate(xs) if x == max(xs)]\nreturn best[len(best) // 2]'),
      def('return 0'),
    ],
    [
      'with other last digits of a float',
      { plain: MEAN, tests: 'assert solution([1, 2]) == 1.5' },
      def('return sum(x / len(xs) for x in xs)'),
      def('return round(sum(xs) / len(xs), 3)'),
    ],
    [
      'as exact as the suite asks',
      { plain: MEAN, tests: 'assert abs(solution([1, 2]) - 1.5) < 0.001' },
      def('return round(sum(xs) / len(xs), 3)'),
      def('return round(sum(xs) / len(xs), 1)'),
    ],
    [
      'rounded the other way',
      { plain: def('return round(sum(xs) / 8, 2)'), tests: 'assert solution([4]) == 0.5' },
      def('return round(sum(xs) / 8 + 1e-9, 2)'),
      def('return round(sum(xs) / 8, 1)'),
    ],
    [
      'with every digit of a long integer',
      { plain: def('return 10**30 + sum(xs)') },
      def('return sum(xs, 10**30)'),
      def('return 1e30 + sum(xs)'),
    ],
    [
      'in place, where the references return it',
      { plain: SORTED, tests: EITHER },
      IN_PLACE,
      def('xs.sort(reverse=len(xs) > 2)'),
    ],
    [
      'returned, where the references work in place',
      { plain: IN_PLACE, tests: EITHER },
      SORTED,
      def('xs.sort(reverse=len(xs) > 2)'),
    ],
    [
      'but not by returning nothing now and then',
      { plain: SORTED, tests: EITHER },
      SORTED,
      def('if len(xs) > 1: return sorted(xs)'),
    ],
    [
      'whatever it leaves in an argument that is not the answer',
      { generator: generating('return ([size], [], [])'), plain: def('xs[0] += 1', 'xs, a, b') },
      def('xs[0] += 1\na.append(a)\nb.append(object())', 'xs, a, b'),
      def('xs.append(xs)', 'xs, a, b'),
    ],
    [
      "past Python's limit on digits, and whatever its own limit on recursion",
      { plain: def('return 10**5000, eval("[" * 90 + str(xs) + "]" * 90)') },
      def(
        'import sys\nsys.setrecursionlimit(80)\nfor _ in range(90): xs = [xs]\nreturn iter((10**5000, xs))',
      ),
      def('import sys\nsys.setrecursionlimit(10**6)\nfor _ in range(9000): xs = [xs]\nreturn 10**5000, xs'),
    ],
    [
      'as a dict or set of any type and order',
      { plain: def('return {(x, "a"): {x % 3, 7} for x in xs}, {x: "1" for x in xs}') },
      def(
        'import collections\nreturn collections.OrderedDict(((x, "a"), {7, x % 3}) for x in xs[::-1]), dict.fromkeys(xs[::-1], "1")',
      ),
      def('return {(x, "a"): {x % 3, 7} for x in xs}, {x: 1 for x in xs}'),
    ],
    [
      'on a copy of the input that has no aliases',
      {
        generator: generating('return ([[size]] * 3,)'),
        plain: def('return 3 * xs[0][0] + 1'),
        tests: 'assert solution([[1]]) == 4',
      },
      def('xs[0][0] += 1\nreturn sum(row[0] for row in xs)'),
      def('return 0'),
    ],
  ])('%s', async (_, sources, right, wrong) => {
    expect(await judge(sources, right, wrong)).toEqual([null, WRONG]);
  });
});

const FLOATS = { any_order: [0], tolerance: 1e-6 };
const ROUNDED = { ...FLOATS, decimals: 2 };

test.each([
  ['{"a":1e-17,"b":0.0}', '{"b":1e-17,"a":0.0}', FLOATS, true],
  ['{"a":2.68,"b":2.67}', '{"a":2.67,"b":2.68}', ROUNDED, true],
  ['{"1":2,"2":1}', '{"2":1,"1":2}', {}, true],
  ['{"a":1,"b":2}', '{"a":2,"b":1}', { any_order: [0, 1] }, false],
  ['[1e-17,0.5]', '[0.5,0.0]', FLOATS, true],
  ['[10.0,50.0]', '[50.0,9.99]', ROUNDED, true],
  ['[[1e-17,-1.0],[0.0,1.0]]', '[[1e-17,1.0],[0.0,-1.0]]', FLOATS, true],
  ['[[2.68,"a"],[2.67,"b"]]', '[[2.68,"b"],[2.67,"a"]]', ROUNDED, true],
  ['[{"a":[1,2.0]},{"b":true}]', '[{"b":1},{"a":[1.0,2]}]', FLOATS, true],
  ['[[1.5,2.5],[3.5,4.5]]', '[[3.5,2.5],[1.5,4.5]]', FLOATS, false],
  ['[2.67,2.67,2.68]', '[2.69,2.69,2.68]', ROUNDED, false],
  ['[0.5,10000000]', '[10000001,0.5]', FLOATS, false],
  ['["a,\'b","c"]', '["c","a","b"]', FLOATS, false],
  ['["\\\\","\\"]"]', '["\\"]","\\\\"]', FLOATS, true],
  ['[1,', '[1]', {}, false],
  [JSON.stringify('\n'.repeat(6e6)), '""', {}, false],
  ['['.repeat(20_000) + ']'.repeat(20_000), '[]', {}, false],
])('two answers are compared by value: %#', async (given, wanted, leeway, isSame) => {
  expect(await isSameResult({ text: given, shown: '' }, { text: wanted, shown: '' }, leeway)).toBe(isSame);
});

test('a long comparison lets the worker do other things', async () => {
  const items = Array.from({ length: 50_000 }, (_, at) => at);
  const [given, wanted] = [items, items.toReversed()].map((each) => ({ text: `[[${each}]]`, shown: '' }));
  let turns = 0;
  let next = setImmediate(function turn() {
    turns++;
    next = setImmediate(turn);
  });
  expect(await isSameResult(given, wanted, { any_order: [1] })).toBe(true);
  clearImmediate(next);
  expect(turns).toBeGreaterThan(10);
});

test('a solution that fills its memory over several inputs is run again, and fails only if one is enough', async () => {
  const { cases } = await make({});
  const keeping = (mib) => ({
    solution: def(`kept.append(bytes(${mib} * 2**20))\nreturn max(xs)`, 'xs, kept=[]'),
    generated_cases: cases,
  });
  expect(await sandbox.judgeGenerated(keeping(20), limits({ memory_mib: 256 }))).toBeNull();
  expect(await sandbox.judgeGenerated(keeping(2 ** 20))).toMatchObject({ kind: 'memory_limit' });
});

test("a program's output is compared as its problem says", async () => {
  const generated_cases = {
    generator: generating('return str(size)'),
    reference: 'print(input(), 1 / 3, "yes")',
    inputs: [[1, 7, digestOf('7\n').slice(0, 8)]],
  };
  for (const [printed, comparing] of [
    ['input(), 1 / 3, "\\nyes"', { by_tokens: true }],
    ['"0" + input(), 1 / 3, "yes"', { by_value: true }],
    ['input(), 0.333, "yes"', { tolerance: 0.01 }],
    ['input(), 1 / 3, "YES"', { ignore_case: true }],
  ] as const) {
    const attempt = { solution: `print(${printed})`, language: 'python', generated_cases };
    expect(await sandbox.judgeGenerated(attempt)).toEqual(WRONG);
    expect(await sandbox.judgeGenerated({ ...attempt, ...comparing })).toBeNull();
  }
});

test.each([
  [
    'gives too much',
    { generator: generating('return ("x" * 10**7,) if size == 0 else 1 / 0') },
    /^The generator gave far too large a result\.$/,
  ],
  [
    'gets too deep an answer',
    { plain: def('for _ in range(300): xs = [xs]\nreturn xs') },
    /fast reference gave an answer that cannot be compared/,
  ],
  ['does not compile', { generator: 'def generate(:' }, /generator could not be loaded.*SyntaxError/],
  ['has another name', { generator: 'def make(random, size): return (1,)' }, /does not define `generate`/],
  ['raises', { generator: generating('return 1 / 0') }, /generator raised ZeroDivisionError/],
  ['gives no plain values', { generator: generating('return (object(),)') }, /no plain value/],
  [
    'does not repeat itself',
    { generator: generating('import os\nreturn (list(os.urandom(9)),)') },
    /different inputs for the same seed/,
  ],
  [
    'breaks the constraints',
    { plain: def('assert len(xs) < 2, "too long"\nreturn 0'), fast: MAX },
    /take only \d of \d+ inputs.*plain reference raised AssertionError: too long\.$/,
  ],
  [
    'finds the references differing',
    { fast: def('return min(xs)') },
    /references differ on \d+ of the \d+ inputs/,
  ],
  [
    'may have another right answer',
    { statement: 'If there are several, return any of them.' },
    /allows several answers/,
  ],
])('a generator that %s gives no cases, and says why', async (_, sources, reason) => {
  expect(await make(sources)).toEqual({
    count: { tried: expect.any(Number), kept: 0, large: 0, reason: expect.stringMatching(reason) },
  });
});

test("where the plain reference cannot finish, the fast one's answer counts only if the two never differ", async () => {
  const generator = generating('return (list(range(size if size < 90 else 5000 + random.randrange(1000))),)');
  const plain = def(
    'assert len(xs) % 2 == 0 or len(xs) < 90\nreturn 1 + solution(xs[2:]) if len(xs) > 1 else 0',
  );
  const fast = def('return len(xs) // 2');
  const { count, cases } = await make({ generator, plain, fast });
  expect(count.large).toBeGreaterThan(0);
  expect(count.large).toBeLessThan(7);
  expect(await sandbox.judgeGenerated({ solution: plain, generated_cases: cases })).toMatchObject({
    kind: 'exception',
  });

  expect((await make({ generator, plain, fast: `${fast} + (len(xs) == 3)` })).count).toMatchObject({
    kept: count.kept - count.large - 1,
    large: 0,
    reason: expect.stringContaining('differ on 1 of'),
  });
});

test('a few agreements are not enough to trust the fast reference', () => {
  expect(weighComparisons(['agree', 'agree', 'unfinished'], false).isKept).toEqual([true, true, false]);
  expect(SIZES.filter((size) => size === 100).length).toBeGreaterThan(2);
});

test('cases that cannot be made again judge nothing', async () => {
  const { cases } = await make({});
  const generated_cases = { ...cases, generator: generating('return ([size],)') };
  await expect(sandbox.judgeGenerated({ solution: MAX, generated_cases })).rejects.toThrow(
    /cannot be made again.*another input/,
  );
});
