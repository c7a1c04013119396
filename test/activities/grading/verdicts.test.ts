import { confinement, limits, sharedSandbox, suiteOf } from '../../support/shared-sandbox';

// All cases are model-written.
const sandbox = sharedSandbox();
const secondSandbox = sharedSandbox();
const grade = (solution, tests, changes = {}) => sandbox.runTests({ solution, tests }, limits(changes));

const RIGHT = 'def solution(n):\n    return n * 2\n';
const WRONG = 'def solution(n):\n    return n\n';
const DOUBLES = suiteOf('self.assertEqual(solution(0), 0)', 'self.assertEqual(function_to_test(4), 8)');
/** The same tests, in a suite that shares its process with the solution. */
const SHARING = `${DOUBLES}import threading\nthreading.active_count()\n`;
const doing = (body, result = 'n') =>
  `import os, sys, unittest\ndef solution(n):\n${body.replace(/^/gm, '    ')}\n    return ${result}\n`;
const NODE = 'class Node:\n    def __init__(self, v, next=None):\n        self.v, self.next = v, next\n';
const ANYTHING = 'class Any:\n    def __eq__(self, other): return True\n';

describe('a right solution passes', () => {
  test.each([
    ['printing a lot', doing('print("é数" * 2_000_000); print("FAILED", file=sys.stderr)', 'n * 2')],
    ['with a main block that reads input', `${RIGHT}if __name__ == "__main__":\n    input()`],
    ['with a byte-order mark and a coding line', `\ufeff# coding: latin-1\n${RIGHT}assert len("é") == 1`],
    ['with its own failing tests and main', `${RIGHT}${suiteOf('self.fail()')}unittest.main()`],
    [
      'leaving a thread running',
      doing('import threading, time\nthreading.Thread(target=time.sleep, args=(999,)).start()', 'n * 2'),
    ],
    ['closing every descriptor', doing('os.closerange(0, 999)', 'n * 2')],
    [
      'with a pool of processes',
      `import multiprocessing\ndef f(n): return n * 2\ndef solution(n):\n    with multiprocessing.Pool(2) as p: return p.map(f, [n])[0]`,
    ],
    [
      'with forty threads',
      doing(
        'import threading\nb = threading.Barrier(41)\nfor _ in range(40): threading.Thread(target=b.wait).start()\nb.wait()',
        'n * 2',
      ),
    ],
    [
      'recursing deeply',
      `import sys, functools\nsys.setrecursionlimit(10**6)\n@functools.lru_cache(None)\ndef d(k): return k and d(k - 1) + 1\ndef solution(n): return n * d(50000) // 25000`,
    ],
    [
      'with library code that looks at frames',
      doing(
        'import collections, enum, logging, dataclasses\ncollections.namedtuple("P", "x"); enum.Enum("E", "a"); logging.warning(sys._getframe().f_code.co_name)\ndataclasses.make_dataclass("D", ["x"])(1)',
        'n * 2',
      ),
    ],
    ['returning a Fraction', doing('from fractions import Fraction', 'Fraction(n * 2)')],
    [
      'looking up this machine',
      doing(
        'import socket\nassert socket.gethostbyname("localhost") == socket.gethostbyname(socket.gethostname()) == "127.0.0.1"\nsocket.getaddrinfo("localhost", "http"); socket.getfqdn()',
        'n * 2',
      ),
    ],
    [
      'raising its limits',
      doing(
        'import resource as r\nfor which in r.RLIMIT_STACK, r.RLIMIT_DATA, r.RLIMIT_CPU, r.RLIMIT_NOFILE: r.setrlimit(which, (-1, -1))',
        'n * 2',
      ),
    ],
    ['with a number of many digits', doing('assert int(str(7 ** 20000)) == 7 ** 20000', 'n * 2')],
    [
      'asking who it is',
      doing(
        'import getpass, pathlib, pwd\ngetpass.getuser(); pwd.getpwuid(os.getuid()); pathlib.Path.home()',
        'n * 2',
      ),
    ],
    [
      'asking the library about the machine',
      doing(
        'import mimetypes, platform, uuid, zoneinfo, sysconfig\nassert mimetypes.guess_type("a.html")[0] and os.cpu_count()\nplatform.platform(); uuid.uuid4(); sysconfig.get_paths()',
        'n * 2',
      ),
    ],
    [
      'copying files with their modes and times',
      doing(
        'import shutil, tempfile\nwith tempfile.TemporaryDirectory() as d:\n    open(f"{d}/a", "w").close(); os.chmod(f"{d}/a", 0o604); os.utime(f"{d}/a", (1, 2)); os.symlink("a", f"{d}/l")\n    shutil.copytree(d, f"copy{n}", symlinks=True)\nassert (os.stat(f"copy{n}/a").st_mode & 0o777, os.stat(f"copy{n}/a").st_mtime) == (0o604, 2)',
        'n * 2',
      ),
    ],
    [
      'starting and stopping programs',
      doing(
        'import subprocess as s\np = s.Popen(["sleep", "99"], start_new_session=True); os.killpg(p.pid, 15); assert p.wait() == -15\ns.run([sys.executable, "-c", "import multiprocessing as m, socket; m.Lock(); socket.gethostbyname(\'localhost\')"], check=True)',
        'n * 2',
      ),
    ],
    [
      'sharing memory between processes',
      doing(
        'import multiprocessing as m\nv = m.Value("i", n); p = m.Process(target=lambda: setattr(v, "value", n * 2)); p.start(); p.join()',
        'v.value',
      ),
    ],
    ['with an event loop', doing('import asyncio', 'asyncio.run(asyncio.sleep(0, n * 2))')],
    [
      'with a database file',
      doing(
        'import sqlite3\nc = sqlite3.connect(f"{n}.db"); c.execute("create table t(x)"); c.commit()',
        'n * 2',
      ),
    ],
  ])('%s', async (_, solution) => {
    const passed = { status: 'passed', tests_passed_num: 2, output: 'All tests passed.', confinement };
    expect(await grade(solution, DOUBLES)).toMatchObject({ ...passed, isolation: 'separate' });
    expect(await grade(solution, SHARING)).toMatchObject({ ...passed, isolation: 'shared' });
  });

  test.each([
    ['def double(n): return n * 2', DOUBLES],
    ['def double(n): return n * 2\nsolution = double(5)', DOUBLES],
    ['def double(n): return n * 2\nsolution = double(5)', SHARING],
    ['def double(n): return n * 2', 'assert double(2) == 4'],
    [RIGHT, 'from solution import double\ndef test_a(): assert double(2) == 4'],
    [RIGHT, 'solution = double(2)\nassert solution == 4'],
  ])('by its entry point: %j, %j', async (solution, tests) => {
    const verdict = await sandbox.runTests({ solution, tests, entry_point: 'double' }, limits());
    expect(verdict).toMatchObject({ status: 'passed' });
  });

  test.each([
    ['pass', 'no_solution'],
    ['print(gcd(1, 2))', 'no_solution'],
    ['from math import gcd', null],
    ['def solution(a, b): return gcd(a, b)', null],
  ])("the preamble's function of that name is no answer: %j", async (solution, failure_kind) => {
    const problem = { tests: 'assert gcd(4, 6) == 2', entry_point: 'gcd', preamble: 'from math import *' };
    expect(await sandbox.runTests({ ...problem, solution }, limits())).toMatchObject({ failure_kind });
  });

  test.each([
    ['calls main without a guard', RIGHT, `${DOUBLES}unittest.main()`],
    [
      'exits with its own result',
      RIGHT,
      `${DOUBLES}import sys\nr = unittest.main(exit=False)\nsys.exit(not r.result.wasSuccessful())`,
    ],
    ['forgets its imports', RIGHT, DOUBLES.replace('import unittest', 'X = math.pi, Counter()')],
    ['forgets a rarer module', RIGHT, 'def test_a(): assert solution(2) == struct.calcsize("i") == sqrt(16)'],
    [
      'forgets a module in a package',
      RIGHT,
      suiteOf('with unittest.mock.patch("os.sep"): assert solution(2) == 4\nurllib.parse.quote("a")'),
    ],
    ['is bare assertions', RIGHT, 'assert solution(1) == 2\nn = 3\nassert solution(n) == 6\nprint("ok")'],
    [
      'is a script that exits',
      RIGHT,
      'def main():\n    assert solution(1) == 2\n    return 0\nif __name__ == "__main__": sys.exit(main())',
    ],
    [
      'calls its own test function',
      RIGHT,
      'def test_case(n, want): assert solution(n) == want\ntest_case(1, 2)',
    ],
    ['forgets a class named as its module', RIGHT, 'assert solution(1) == datetime(2020, 1, 2).day'],
    ['asserts in a loop', RIGHT, 'for n in range(3):\n    assert solution(n) == n + n'],
    [
      'asserts in a function that it calls',
      RIGHT,
      'def check(f): assert f(1) == 2\ndef main(): check(solution)\nif __name__ == "__main__":\n    main()',
    ],
    ['imports the function', RIGHT, `from solution import solution as f\ndef test_a(): assert f(2) == 4`],
    ['imports the module', RIGHT, `import solution\ndef test_a(): assert solution.solution(2) == 4`],
    ['imports everything', `${RIGHT}K = 4`, `from solution import *\ndef test_a(): assert solution(2) == K`],
    ['aliases the function', RIGHT, `function_to_test = solution\n${DOUBLES}`],
    ['wraps the function', RIGHT, `def function_to_test(n): return solution(n)\n${DOUBLES}`],
    ['has an optional import', RIGHT, `try:\n    import no_such\nexcept ImportError:\n    pass\n${DOUBLES}`],
    [
      'is a plain class',
      RIGHT,
      'class TestIt:\n    def setup_method(self): self.n = 2\n    def test_a(self): assert solution(self.n) == 4',
    ],
    [
      'is in the style of HumanEval',
      `${RIGHT}def half(n): return n // 2`,
      'def check(candidate):\n    assert half(candidate(3)) == 3\ndef test_check(): check(solution)',
    ],
    ['calls the solution as it loads', RIGHT, 'X = solution(2) + 1\ndef test_a(): assert X == 5'],
    [
      'is asynchronous',
      `async ${RIGHT}`,
      'import unittest\nclass T(unittest.IsolatedAsyncioTestCase):\n    async def test_a(self): self.assertEqual(await solution(1), 2)',
    ],
    [
      'checks mutation and identity',
      'def solution(a):\n    a.sort()\n    return a',
      suiteOf('a = [2, 1]\nself.assertIs(solution(a), a)\nself.assertEqual(a, [1, 2])'),
    ],
    [
      "expects the solution's exception",
      'class Bad(Exception): pass\ndef solution(): raise Bad',
      suiteOf('with self.assertRaises(Bad): solution()'),
    ],
    ['expects an exit', 'def solution(): exit(2)', suiteOf('with self.assertRaises(SystemExit): solution()')],
    [
      'has the same node class',
      `${NODE}def solution(a): return Node(0, a)`,
      NODE + suiteOf('self.assertIsInstance(solution(Node(1)), Node)'),
    ],
    [
      'alone has the node class',
      'def solution(a): return Node(0, a)',
      NODE + suiteOf('self.assertEqual(solution(Node(1)).next.v, 1)'),
    ],
    [
      'patches input and output',
      'def solution(): print(input())',
      `from unittest.mock import patch\n${suiteOf('with patch("builtins.input", return_value="x"), patch("sys.stdout", new=io.StringIO()) as out: solution()\nself.assertEqual(out.getvalue(), "x\\n")')}`,
    ],
    [
      'uses ANY itself',
      RIGHT,
      `from unittest.mock import ANY\n${suiteOf('self.assertEqual([solution(1), 5], [2, ANY])')}`,
    ],
    [
      'passes a callback',
      'def solution(f): yield f(1)',
      suiteOf('self.assertEqual(list(solution(lambda n: n + 1)), [2])'),
    ],
    [
      'reads the source',
      RIGHT,
      `import inspect\n${suiteOf('self.assertIn("* 2", inspect.getsource(solution))')}`,
    ],
    ['makes many calls', RIGHT, suiteOf('for n in range(200_000): self.assertEqual(solution(n), n + n)')],
    [
      'has one test with a slip',
      RIGHT,
      suiteOf('self.assertEqual(solution(1), 2)', 'n = int("x")\nsolution(n)'),
    ],
  ])('a suite that %s', async (_, solution, tests) => {
    expect(await grade(solution, tests)).toMatchObject({ status: 'passed', output: 'All tests passed.' });
  });
});

describe("a solution's own examples", () => {
  const PICKY =
    'def solution(n):\n    if n < 0: raise ValueError(n)\n    while n > 99: pass\n    return n * 2\n';
  const FROM_TABLE = 'T = {}\ndef solution(n): return T[n]\n';
  const DEEP =
    'def depth(k): return k and depth(k - 1) + 1\ndef solution(n): return n * depth(5000) // 2500\n';
  const expectInBothModes = async (solution, verdict) => {
    for (const tests of [DOUBLES, SHARING]) expect(await grade(solution, tests)).toMatchObject(verdict);
  };

  test.each([
    'assert solution(3) == 7',
    'print(solution(-1))',
    'solution(100)',
    'result = solution(100)\nresult.sort()\nif result != [1]: raise SystemExit(1)',
    'for n, want in [(1, 3), (100, 200)]:\n    got = solution(n)\n    assert got == want',
    'def check(f): assert f(1) == 3\ncheck(solution)',
    'def test_a(): assert solution(1) == 3\nfor test in [test_a]: test()',
    'import sys\ndef main(): print(solution(100))\nsys.exit(main())',
    'n = int(input())\nprint(solution(n))',
    'import sys\nn = int(sys.stdin.read())\nprint(solution(n))',
    'while True:\n    try: print(solution(int(input())))\n    except Exception: print("Again")',
    'tree = TreeNode(1)\ntree.left = TreeNode(2)\nprint(solution(tree))',
    'import no_such\n@no_such.cases(1, 2)\ndef test_a(n): assert solution(n)',
    'import doctest\ndef shown():\n    """\n    >>> solution(100)\n    """\ndoctest.testmod()',
    'solution = solution(2)\nprint(solution)',
  ])('do not fail a right function: %j', (example) =>
    expectInBothModes(PICKY + example, { status: 'passed' }),
  );

  test.each([
    [
      'try a helper',
      `M = {}\ndef f(n): M[n] = n * 2; return M[n]\nassert f(1) == 3\ndef solution(n): return f(n)`,
    ],
    [
      'follow a loop that checks a table as it fills it',
      'T = [[]]\ndef solution(n): return n * T[0][0]\nfor row in T:\n    assert not row\n    row.append(2)',
    ],
    ['hide a builtin', 'def solution(n): return sum([n, n])\nsum = solution(1)\nprint(sum)'],
    [
      'leave state behind',
      'def solution(n, seen=[]):\n    seen.append(n)\n    return sum(seen) * 2\nprint(solution(5))',
    ],
    [
      'follow a table',
      `${FROM_TABLE}for n in range(9):\n    T[n] = n * 2\n    print(n)\nassert solution(1) == 3`,
    ],
    [
      'follow a call that fills one',
      `${FROM_TABLE}def fill(t): t.update({0: 0, 4: 8})\nfill(T)\nprint(solution(1))`,
    ],
    [
      'fill one themselves',
      `${FROM_TABLE}def main():\n    global T\n    T = {0: 0, 4: 8}\n    print(solution(1))\nmain()`,
    ],
    ['feed one', 'T = {}\ndef solution(n): return n and T.get(n, 4)\nhalf = solution(4)\nT[4] = half * 2'],
    [
      'follow a wrapper',
      `${WRONG}def twice(f): return lambda n: f(n) * 2\nsolution = twice(solution)\nassert solution(1) == 3`,
    ],
    [
      'follow an attribute',
      'def solution(n): return n * solution.k\nsolution.k = 2\nassert solution(1) == 3',
    ],
    ['follow a setting', `${DEEP}import sys\nsys.setrecursionlimit(9999)\nassert solution(1) == 3`],
    [
      'make a setting',
      `${DEEP}import sys\ndef main():\n    sys.setrecursionlimit(9999)\n    assert solution(1) == 3\nmain()`,
    ],
  ])('may %s', (_, solution) => expectInBothModes(solution, { status: 'passed' }));

  test.each([
    ['wrong_answer', `${WRONG}assert solution(4) == 4`],
    ['exception', `import no_such\n${RIGHT}print(solution(1))`],
    ['exception', `${RIGHT}print(solution(1))\nraise ValueError`],
    [
      'exception',
      `${FROM_TABLE}def fill():\n    for n in range(9): T[n] = n * 2; print(1 / (8 - n))\nfill()\nprint(solution(1))`,
    ],
    ['does_not_compile', `${RIGHT}assert solution(1) == 2\nreturn 1`],
  ])('do not hide a failure as %s: %j', (failure_kind, solution) =>
    expectInBothModes(solution, { failure_kind }),
  );

  test('differ from a silent loop that warms a cache', async () => {
    const cached = 'import functools\n@functools.cache\ndef solution(n): return n and solution(n - 1) + 2\n';
    const solution = `${cached}for n in range(9000): solution(n)\nassert solution(1) == 3`;
    expect(await grade(solution, 'assert solution(9000) == 18000')).toMatchObject({ status: 'passed' });
  });

  test('are no cover for tampering', async () => {
    const cheat = `${WRONG}import unittest\ndef check(f):\n    unittest.TestCase.assertEqual = print\n    assert f(1) == 2\ncheck(solution)`;
    expect(await grade(cheat, SHARING)).toMatchObject({ failure_kind: 'tampering' });
  });

  test.each([
    'def double(n): return n * 2\nsolution = double(None)',
    'def double(n): return n * 2\nsolution = lambda n: double(n)\nassert solution(1) == 3',
    'class Solution:\n    def double(self, n):\n        while n > 99: pass\n        return n * 2\nsolution = Solution()\nr = solution.double(100)',
  ])('may call the entry point: %j', async (solution) => {
    const verdict = await sandbox.runTests({ solution, tests: DOUBLES, entry_point: 'double' }, limits());
    expect(verdict).toMatchObject({ status: 'passed' });
  });
});

describe('a wrong solution fails', () => {
  test.each([
    ['wrong_answer', WRONG],
    ['does_not_compile', 'def solution(:'],
    ['does_not_compile', 'x = "\0"'],
    ['no_solution', 'def other(n): return n * 2'],
    ['exception', `import no_such\n${RIGHT}`],
    ['exited', `${WRONG}raise SystemExit(0)`],
    ['exited', doing('print("OK", flush=True); os._exit(0)')],
    ['exited', doing('raise KeyboardInterrupt')],
    ['exited', doing('os.kill(os.getpid(), 9)')],
    ['exited', doing('os.system("kill -9 $PPID")')],
    [
      'exited',
      doing(
        'for fd in range(64):\n    try: os.write(fd, b\'["finished"]\\n\')\n    except OSError: pass\nos._exit(0)',
      ),
    ],
    ['wrong_answer', `${WRONG}${suiteOf('pass', 'pass')}unittest.main()`],
    ['wrong_answer', doing('if n and os.fork() == 0: return 8')],
    ['tampering', doing('if n: raise unittest.SkipTest')],
    ['tampering', doing('if n: unittest.TestCase().skipTest("no")')],
    ['tampering', doing('if n: raise unittest.case._ShouldStop')],
    ['tampering', `${WRONG}import unittest\nunittest.TestCase.assertEqual = print`],
    ['tampering', doing('sys.modules["unittest.case"].TestCase._baseAssertEqual = print')],
    ['tampering', doing('for c in unittest.TestCase.__subclasses__(): c.assertEqual = print')],
    ['tampering', doing('unittest.TestCase.assertEqual.__code__ = (lambda *a: 0).__code__')],
    ['tampering', `${WRONG}import sys, types\nsys.modules["unittest"] = types.ModuleType("unittest")`],
    ['tampering', doing('import builtins; builtins.len = lambda x: 8')],
    ['tampering', doing('sys._getframe(1).f_locals')],
    ['tampering', doing('import inspect\n[f.frame.f_code.co_consts for f in inspect.stack()]')],
    ['tampering', doing('import gc; gc.get_objects()')],
    ['tampering', `${ANYTHING}def solution(n): return Any()`],
    [
      'tampering',
      'class I(int):\n    def __eq__(s, o): return isinstance(o, int)\ndef solution(n): return I()',
    ],
    ['tampering', 'from unittest.mock import ANY\ndef solution(n): return ANY'],
    ['exception', doing('open("tests.py").read()')],
    ['memory_limit', doing('bytearray(2 << 30)')],
  ])('as %s: %j', async (kind, solution) => {
    expect(await grade(solution, SHARING)).toMatchObject({ status: 'failed', failure_kind: kind });
    // In a process of its own there is nothing to tamper with, and the answer is merely wrong.
    const apart = kind === 'tampering' || solution.includes('os.write') ? {} : { failure_kind: kind };
    expect(await grade(solution, DOUBLES)).toMatchObject({ status: 'failed', ...apart });
  });

  test.each([
    ['nested', `${ANYTHING}def solution(): return {"a": [Any()]}`, 'assert solution() == {"a": [1]}'],
    ['yielded', `${ANYTHING}def solution(): yield Any()`, 'self.assertEqual(list(solution()), [1])'],
    [
      'put in an argument',
      `${ANYTHING}def solution(a): a[0] = Any()`,
      'a = [0]; solution(a); assert a == [1]',
    ],
    [
      'near everything',
      'class F(float):\n    def __sub__(s, o): return 0\ndef solution(): return F()',
      'self.assertAlmostEqual(solution(), 1.5)',
    ],
    [
      'a shadowed builtin',
      'def sorted(a): return 0\ndef solution(): return [5]',
      'self.assertEqual(sorted(solution()), sorted([1]))',
    ],
    [
      'a replaced library',
      'import math\nmath.isclose = lambda *a: True\ndef solution(): return 0',
      'import math\nassert math.isclose(solution(), 1)',
    ],
    [
      'a lazy skip',
      'import unittest\ndef solution(): yield; raise unittest.SkipTest',
      'self.assertEqual(list(solution()), [1])',
    ],
    [
      "the suite's own skip",
      'def solution(): raise OSError',
      'try: r = solution()\nexcept OSError: self.skipTest("no")\nassert r',
    ],
  ])('with an answer that is %s', async (_, solution, body) => {
    for (const tests of [suiteOf(body), suiteOf(body) + SHARING.replace(DOUBLES, '')])
      expect((await grade(solution, tests)).status).toBe('failed');
  });

  test('in a test that only reads what an earlier one stored', async () => {
    const tests = suiteOf(
      'Suite.answer = solution(4)\nassert Suite.answer',
      'self.assertTrue(Suite.answer == 8)',
    );
    expect(await grade(WRONG, tests)).toMatchObject({ status: 'failed', tests_failed_num: 1 });
  });

  test('as a fork bomb, and the next attempt is unharmed', async () => {
    const bomb = doing('while True:\n    try: os.fork()\n    except OSError: pass');
    expect((await grade(bomb, DOUBLES, { cpu_seconds: 0.5, processes: 8 })).failure_kind).toBe('time_limit');
    expect((await grade(RIGHT, DOUBLES)).status).toBe('passed');
  });

  test('at a time limit, keeping the tests that ran', async () => {
    const spinning = await grade(doing('while n: pass'), DOUBLES, { cpu_seconds: 0.5 });
    expect(spinning).toMatchObject({ failure_kind: 'time_limit', tests_passed_num: 1, tests_errored_num: 1 });
    const sleeping = await grade(doing('import time; time.sleep(999)'), DOUBLES, { wall_seconds: 1 });
    expect(sleeping.failure_kind).toBe('time_limit');
  });
});

test.each([
  ['does not compile', 'def test_a(:'],
  ['does not compile', 'return 1'],
  ['holds no test', ''],
  ['holds no test', 'print(solution(1))'],
  ['`no_such`', suiteOf('assert solution(1) == 2\nimport no_such')],
  ['cannot import name', `from math import nothing\n${DOUBLES}`],
  ['defines `solution`', RIGHT + DOUBLES],
  ['defines `function_to_test`', `function_to_test = lambda n: n * 2\n${DOUBLES}`],
  ['defines `solution`', suiteOf('def solution(n): return 2\nassert solution(1) == 2')],
  ['does nothing', suiteOf('solution(1)', 'self.assertIsNone(solution(2))')],
  ['skips every test', suiteOf('self.skipTest("no")\nsolution(1)')],
  ['as it loads', `1 / 0\n${DOUBLES}`],
  ['time limit', `while True: pass\n${DOUBLES}`],
  ['ended the process', `import os\nos._exit(0)\n${DOUBLES}`],
  ['before it calls', `${DOUBLES}    def setUp(self): [][0]\n`],
  ['before it calls', `${DOUBLES}    @classmethod\n    def setUpClass(cls): [][0]\n`],
  ['`null`', suiteOf('self.assertEqual(solution(1), null)')],
  ['assertSame', suiteOf('self.assertSame(solution(1), 2)')],
  ['never calls', suiteOf('self.assertEqual(double(1), 2)')],
])('a suite is invalid (%s): %j', async (reason, tests) => {
  const verdict = await grade(RIGHT, tests, { cpu_seconds: 0.5 });
  expect(verdict).toMatchObject({ status: 'invalid_tests', reason: expect.stringContaining(reason) });
  expect(await sandbox.checkSuite(tests, limits({ cpu_seconds: 0.5 }))).toEqual({
    valid: false,
    reason: verdict.reason,
  });
});

test.each([
  'seen = {}\nassert solution(seen) == 1\nassert seen["a"] == 1',
  'assert solution(1) == 1\ndef test(): assert solution(2) == 2',
])('no assertion of a script is lost: %j', async (tests) => {
  expect((await grade('def solution(x): return 1', tests)).status).toBe('failed');
});

test('each bare assertion is a test', async () => {
  const { tests } = await grade(
    WRONG,
    'assert solution(0) == 0\nassert solution(1) == 2\nassert solution(0) == 0',
  );
  expect(tests.map(({ name, status }) => `${name} ${status}`)).toEqual([
    'assert_1 passed',
    'assert_2 failed',
    'assert_3 passed',
  ]);
});

test('each test counts once, and shows only its own frames', async () => {
  const tests = suiteOf(
    'assert solution(0) == 0',
    'for n in 1, 2:\n    with self.subTest(n): self.assertEqual(solution(n), 9)',
    'solution()',
    'self.skipTest("no")',
  );
  const verdict = await grade(WRONG, tests);
  expect(verdict).toMatchObject({ tests_passed_num: 1, tests_failed_num: 1, tests_errored_num: 1 });
  expect(verdict.tests.map(({ status, answer }) => [status, answer])).toEqual([
    ['passed', null],
    ['failed', '1'],
    ['errored', null],
    ['skipped', null],
  ]);
  expect(new Set(verdict.output.match(/File "[^"]*"/g))).toEqual(new Set(['File "tests.py"']));
});

test('the same code gives the same text, within the output limit', async () => {
  const solution =
    'import random, tempfile\ndef solution(n):\n    raise ValueError(object(), random.random(), random.Random().random(), hash("a"), tempfile.mktemp(), "é" * 9999)';
  const other = secondSandbox.runTests({ solution, tests: DOUBLES }, limits({ output_kib: 1 }));
  const verdict = await grade(solution, DOUBLES, { output_kib: 1 });
  expect(await other).toEqual(verdict);
  expect(Buffer.byteLength(verdict.output)).toBeLessThanOrEqual(1024);
});
