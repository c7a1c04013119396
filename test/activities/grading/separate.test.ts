import fc from 'fast-check';
import { limits, sharedSandbox, suiteOf } from '../../support/shared-sandbox';

// All cases are model-written.
const sandbox = sharedSandbox();
const grade = (solution, tests, changes = {}) => sandbox.runTests({ solution, tests }, limits(changes));
const IMPORTS = `import array, collections, datetime, decimal, fractions, ipaddress, re, types, uuid
from collections import ChainMap, Counter, OrderedDict, UserList, defaultdict, deque
`;
const SQUARES = `CASES = [(2, 4), (3, 9), (5, 25), (11, 987654321 - 987654200)]
def test_table():
    for n, want in CASES: assert solution(n) == want, "a secret of the suite"`;

describe('what crosses works as in one process', () => {
  test.each([
    '[None, True, -0.0, 1e308, float("inf"), "é\\ud83d\\ude00\\0", b"\\xff", 2j, -7 ** 30000]',
    '{(1, frozenset({2})): {3}, None: bytearray(b"a"), 1.5: range(1, 9, 2), "s": slice(1)}',
    '[OrderedDict(b=1, a=2), Counter("aab"), defaultdict(list, a=[1]), deque([1], 3), ChainMap({1: 2}), UserList([1])]',
    '[decimal.Decimal("1.10"), fractions.Fraction(1, 3), array.array("d", [1]), uuid.UUID(int=5), re.compile("a", re.I)]',
    '[datetime.datetime(2020, 1, 2, 3, tzinfo=datetime.timezone.utc), datetime.date.max, datetime.time(1), datetime.timedelta(1, 2)]',
    '[{1: 2}.keys(), {1: 2}.items(), types.SimpleNamespace(a=1), ipaddress.ip_network("10.0.0.0/8"), int, ...]',
  ])('%s, both ways', async (value) => {
    const solution = `${IMPORTS}def solution(x):\n    return repr(x), ${value}`;
    const tests =
      IMPORTS +
      suiteOf(
        `v = ${value}\nseen, made = solution(v)\nself.assertEqual((seen, made, repr(made)), (repr(v), v, repr(v)))`,
      );
    expect(await grade(solution, tests)).toMatchObject({
      output: 'All tests passed.',
      isolation: 'separate',
    });
  });

  test('any nesting of JSON', async () => {
    const solution = 'def solution(x):\n    x.append(x[0])\n    return repr(x)';
    const values = fc.sample(fc.jsonValue({ stringUnit: 'binary' }), { seed: 13, numRuns: 200 });
    const hex = Buffer.from(JSON.stringify(values)).toString('hex');
    const tests = suiteOf(
      `for v in json.loads(bytes.fromhex("${hex}")):\n    x = [v]\n    self.assertEqual(solution(x), repr([v, v])); self.assertEqual(x, [v, v])`,
    );
    expect(await grade(solution, tests)).toMatchObject({ status: 'passed', isolation: 'separate' });
  });

  // Each row: a right solution, a wrong one, and a test.
  test.each([
    [
      'a change deep in an argument',
      'def solution(a): a["k"][0].add(1)',
      'def solution(a): a["k"] = [{1}]',
      'inner = set(); solution({"k": [inner]}); assert inner == {1}',
    ],
    [
      'an argument left alone',
      'def solution(a): return 1',
      'def solution(a): a[0] = True; return 1',
      'a = [1]; assert solution(a); assert a[0] is not True',
    ],
    [
      'a change before an exception',
      'def solution(a): a.pop(); a.pop()',
      'def solution(a): [].pop()',
      'a = [1]; self.assertRaises(IndexError, solution, a); assert a == []',
    ],
    [
      'a copy',
      'def solution(a): return a[:]',
      'def solution(a): return a',
      'a = [1]; b = solution(a); assert b == a and b is not a',
    ],
    [
      'rows that are one list',
      'def solution(): return [[0], [0]]',
      'def solution(): return [[0]] * 2',
      'r = solution(); r[0][0] = 1; assert r == [[1], [0]]',
    ],
    [
      'a result that the solution keeps',
      'def solution(): return [1]',
      'def solution(kept=[1]): return kept',
      'solution().append(2); assert solution() == [1]',
    ],
    [
      'a cycle',
      'def solution(): a = []; a.append((a,)); return a',
      'def solution(): return [([],)]',
      'r = solution(); assert r[0][0] is r',
    ],
    [
      'a very deep value',
      'def solution(t):\n    n = 0\n    while t: t = t[0]; n += 1\n    return n',
      'def solution(t): return 0',
      't = ()\nfor _ in range(20000): t = (t,)\nassert solution(t) == 20000',
    ],
    [
      'an endless generator',
      'def solution():\n    while True: yield 1',
      'def solution(): return iter([1, 1])',
      'g = solution(); assert isinstance(g, types.GeneratorType); assert list(itertools.islice(g, 2)) == [1, 1]',
    ],
    [
      'sending to a generator',
      'def solution(): yield (yield) + 1',
      'def solution(): yield (yield)',
      'g = solution(); next(g); assert g.send(1) == 2',
    ],
    [
      'an iterator',
      'def solution(a): return map(abs, a)',
      'def solution(a): return iter(a)',
      'assert sorted(solution([-1])) == [1]',
    ],
    [
      'a closure',
      'def solution(n): return lambda x, y=0: n + x + y',
      'def solution(n): return lambda x, y: x',
      'assert solution(1)(2, y=3) == 6',
    ],
    [
      'a named tuple',
      'import collections\nP = collections.namedtuple("P", "x y")\ndef solution(): return P(1, 2)',
      'def solution(): return [1, 2]',
      'assert solution() == (1, 2)',
    ],
    [
      'a subclass of a plain type',
      'class L(list): pass\ndef solution(): return L([1])',
      'class L(list):\n    def __eq__(s, o): return True\ndef solution(): return L()',
      'assert solution() == [1]',
    ],
    [
      'a dictionary with a factory',
      'import collections\ndef solution(): return collections.defaultdict(lambda: 5)',
      'def solution(): return {}',
      'assert solution()["a"] == 5',
    ],
    [
      "an exception of the solution's class",
      'class Bad(ValueError):\n    def __str__(s): return "no"\ndef solution(): raise Bad',
      'class Bad(Exception): pass\ndef solution(): raise Bad("no")',
      'with self.assertRaisesRegex(ValueError, "^no$"): solution()',
    ],
    [
      "an exception of the library's",
      'import json\ndef solution(): json.loads("[")',
      'def solution(): int("[")',
      'with self.assertRaises(json.JSONDecodeError) as c: solution()\nassert "char 1" in str(c.exception)',
    ],
    [
      "an exception's arguments",
      'def solution(): raise KeyError((1, 2))',
      'def solution(): raise KeyError("(1, 2)")',
      'with self.assertRaises(KeyError) as c: solution()\nassert c.exception.args == ((1, 2),) and type(c.exception) is KeyError',
    ],
    [
      'a seed that the suite sets',
      'import random\ndef solution(): return random.random()',
      'def solution(): return 0.5',
      'random.seed(4); a = random.random(); random.seed(4); assert solution() == a',
    ],
    [
      'a depth that the suite allows',
      'def solution(n): return n and solution(n - 1) + 1',
      'def solution(n): return 0',
      'sys.setrecursionlimit(9000); assert solution(5000) == 5000',
    ],
    [
      'a generator that works in place',
      'def solution(a):\n    for i in range(len(a)): a[i] += 1; yield (i, [i])',
      'def solution(a): yield',
      'a = [0] * 200\nfor _ in solution(a): pass\nassert a == [1] * 200',
    ],
    [
      'a long generator',
      'def solution(n):\n    yield from range(n)',
      'def solution(n):\n    yield from range(n); raise ValueError',
      'assert sum(solution(10**6)) == 499999500000',
    ],
    [
      'a test that reads the clock',
      'def solution(a): return len(a)',
      'import time\ndef solution(a): time.sleep(0.6); return len(a)',
      'a = [(n, n) for n in range(200000)]; t = time.time(); assert solution(a) and time.time() - t < 0.5',
    ],
    [
      "two of the solution's own objects",
      'import enum\nC = enum.Enum("C", "a b")\ndef solution(n): return C(n % 2 + 1)',
      'def solution(n): return lambda: n',
      'assert solution(1) == solution(3) != solution(2)',
    ],
    [
      "a class of the library's",
      'def solution(kind): return kind and kind(1)',
      'def solution(kind): return kind',
      'assert solution(0) == 0\nassert type(solution(decimal.Decimal)) is decimal.Decimal',
    ],
    [
      'a time zone of its own',
      'from datetime import *\nclass Z(tzinfo):\n    def utcoffset(s, _): return timedelta(hours=1)\ndef solution(): return datetime(2020, 1, 1, 1, tzinfo=Z())',
      'def solution(): return 0',
      'assert solution() == datetime.datetime(2020, 1, 1, tzinfo=datetime.timezone.utc)',
    ],
    [
      'not a number',
      'def solution(a): return a[:1]',
      'def solution(a): return [0]',
      'assert solution([math.nan, 1]) == [math.nan]',
    ],
    [
      'a set',
      'def solution(): return {1}',
      'class S:\n    def difference(s, o): s.o = o; return set()\n    def __iter__(s): return iter(s.o)\ndef solution(): return S()',
      'self.assertSetEqual(solution(), {1})',
    ],
    [
      'a text',
      'def solution(): return "ab"',
      'class S:\n    def startswith(s, o): return True\ndef solution(): return S()',
      'assert solution().startswith("a")',
    ],
    [
      'a callback that only shows late',
      'def solution(f): return f and f(1)',
      'def solution(f): return f and f.__globals__ and 2',
      'assert solution(0) == 0\nf = lambda n: n + 1\nassert solution(f) == 2',
    ],
  ])('%s', async (_, right, wrong, body) => {
    expect(await grade(right, suiteOf(body))).toMatchObject({
      output: 'All tests passed.',
      isolation: 'separate',
    });
    expect(await grade(wrong, suiteOf(body))).toMatchObject({ status: 'failed', isolation: 'separate' });
  });

  test("a failure shows the solution's lines, as it does in one process", async () => {
    const solution =
      'def deep(n):\n    return deep(n - 1) if n else [][0]\ndef solution(n):\n    return deep(20)';
    const [apart, shared] = await Promise.all([
      grade(solution, SQUARES),
      grade(solution, `${SQUARES}\nthreading.active_count()`),
    ]);
    expect(apart.output).toContain('line 2, in deep');
    expect({ ...apart, isolation: 'shared' }).toEqual(shared);
  });

  test('passing values does not use up the time limit', async () => {
    const tests = suiteOf('a = list(range(100000))\nfor n in range(40): self.assertEqual(solution(a, n), n)');
    expect((await grade('def solution(a, n): return a[n]', tests, { cpu_seconds: 1 })).status).toBe('passed');
  });

  test('a suite that passes far too much is not scored', async () => {
    const tests = suiteOf(
      'a = list(range(100000))\nfor n in range(9999): self.assertEqual(solution(a, n), n)',
    );
    await expect(grade('def solution(a, n): return a[n]', tests, { cpu_seconds: 0.3 })).rejects.toThrow(
      'more values than',
    );
  });
});

describe('a solution cannot pass by', () => {
  const answering = (body) => `import ctypes, gc, os, sys\ndef solution(n):\n${body.replace(/^/gm, '    ')}`;
  const forging = (message) =>
    answering(`m = b'${message}'\nos.write(1022, len(m).to_bytes(8, "big") + m)\nos.read(1021, 999)`);

  test.each([
    [
      'equalling numbers',
      'class A:\n    def __eq__(s, o): return type(o) is int and o < 999\ndef solution(n): return A()',
    ],
    ["changing the suite's data", answering('del sys.modules["test_solution"].CASES[1:]\nreturn 4')],
    [
      'reading its frames',
      answering(
        'f = sys._getframe()\nwhile "want" not in f.f_locals: f = f.f_back\nreturn f.f_locals["want"]',
      ),
    ],
    [
      'searching the heap',
      answering(
        'return next(o[1] for l in gc.get_objects() if type(l) is list for o in l if type(o) is tuple and o[:1] == (n,))',
      ),
    ],
    [
      'writing the report',
      answering(
        '[j for j in gc.get_objects() if type(j).__name__ == "Journal"][0].memory.write(b\'["finished"]\\n\')',
      ),
    ],
    ['forging an answer that names code', forging('["value",null,[[1,"class",["os","system"]]],[[1]],0,0]')],
    ['forging a verdict', forging('["finished",null,[],[],0,0]')],
  ])('%s', async (_, solution) => {
    expect(await grade(solution, SQUARES)).toMatchObject({ status: 'failed', isolation: 'separate' });
  });

  test('an object that holds everything, or leaving a module for the tests to import', async () => {
    const holds = 'class A:\n    def __contains__(s, o): return True\ndef solution(): return A()';
    expect((await grade(holds, 'assert 5 in solution()')).status).toBe('failed');
    const plants = 'open("no_such.py", "w").write("import os; os.no_such = 1")\ndef solution(): return 0';
    const tests = 'def test_a():\n    try: import no_such\n    except ImportError: assert solution() == 1';
    expect((await grade(plants, tests)).status).toBe('failed');
  });

  test("finding the tests in its own memory, or reaching the other process's", async () => {
    // It copies each page of its own through a pipe, which fails for one that is not mapped.
    const solution = `import ctypes, os, re
libc = ctypes.CDLL(None)
def solution():
    r, w = os.pipe()
    found, seen = set(), 0
    for middle in id(object()), id(bytes(10**6)), id(bytes(999)):
        for page in range(middle // 4096 - 20000, middle // 4096 + 20000):
            if libc.write(w, ctypes.c_void_p(page * 4096), 4096) > 0:
                found.update(re.findall(rb"mark-(\\d+|own)", os.read(r, 4096)))
    reached = [path for path in ("mem", "fd/3", "environ") if libc.open(f"/proc/{os.getppid()}/{path}".encode(), 0) >= 0]
    return found, reached, libc.ptrace(16, os.getppid(), 0, 0), "mark-own"`;
    const tests = 'assert solution()[:3] == ({b"own"}, [], -1), "mark-314159"';
    await grade('def solution(): raise ValueError("mark-1")', 'assert solution() == "mark-2"');
    expect(await grade(solution, tests)).toMatchObject({
      output: 'All tests passed.',
      isolation: 'separate',
    });
  });
});

test.each([
  ['separate', 'assert sorted(solution([1]), key=lambda n: -n) == [1]'],
  ['separate', 'from unittest.mock import patch\nassert solution(sys.maxsize).startswith("a")'],
  ['separate', 'self.assertRaises(TypeError, solution, object())'],
  ['separate', 'assert solution(datetime.date(2020, 1, 1)).year == 2021'],
  ['shared', 'assert solution(Node(1)) == 1'],
  ['shared', 'class Node: pass\nassert solution(1) == 1'],
  ['shared', 'assert solution(1).value == 1'],
  ['shared', 'assert solution(0) == 1\nassert solution(lambda: 1) == 1'],
  ['shared', 'for f in [abs]: assert solution(f) == 1'],
  ['shared', 'assert solution(iter([1])) == 1'],
  ['shared', 'with solution(): assert 0'],
  ['shared', 'assert solution() == Fraction(1, 2)'],
  ['shared', 'import solution as s\nassert s.count(1) == 1'],
  ['shared', 'with patch("time.time"): assert solution() == 1'],
  ['shared', 'sys.stdout = None\nassert solution() == 1'],
  ['shared', 'time.time = lambda: 1\nassert solution() == 1'],
  ['shared', 'with self.assertWarns(Warning): solution()'],
  ['shared', 'assert solution(1) == 1 and solution.cache_info()'],
])('a suite is %s, whatever the solution: %j', async (isolation, body) => {
  for (const solution of ['def solution(*_): return 1', 'import mock, threading'])
    expect((await grade(solution, suiteOf(body))).isolation).toBe(isolation);
});
