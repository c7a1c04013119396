import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { weighReferences } from '../../../workflows/steps/weigh-references';
import { limits, sharedSandbox } from '../../support/shared-sandbox';

// All cases are model-written.
const sandbox = sharedSandbox();
const grade = (solution, tests) => sandbox.runTests({ solution, tests }, limits());
const rowsOf = ({ tests }) => tests.map(({ name, status }) => `${name} ${status}`);

const RIGHT = 'def solution(n):\n    if n < 0: raise ValueError("negative")\n    return n * 2\n';
/** It passes `FIRST` alone, so it passes a suite only if the rest is dropped. */
const FOUR = 'def solution(n): return 4\n';
const FIRST = 'def test_first(): assert solution(2) == 4\n';
const SIX = 'assert solution(3) == 6';
const CASE = 'import unittest\nclass T(unittest.TestCase):\n';
const MAIN = 'if __name__ == "__main__":\n';
const TABLE = `import pytest
@pytest.mark.parametrize("n, want", [(2, 4), (3, 6)])
def test_table(n, want): assert solution(n) == pytest.approx(want)
`;
const SHARING = 'def test_shares(monkeypatch): assert solution(2) == 4\n';
const elsewhere = (body) =>
  `import os, sys\ndef solution(n):\n    if n == 2: return 4\n${body.replace(/^/gm, '    ')}\n    return 0\n`;

test.each([
  [
    'fixtures with parameters, scopes and clean-up',
    `import pytest
LOG = []
@pytest.fixture(scope="module", params=[3, 5])
def n(request):
    LOG.append(1); yield request.param; LOG.pop()
def test_a(n): assert solution(n) == n + n and LOG == [1]`,
  ],
  [
    'a fixture of pytest, with no import',
    `def test_a(tmp_path, capsys): print(1); ${SIX} and capsys.readouterr().out`,
  ],
  [
    'raises, with the import forgotten',
    'def test_a():\n    with pytest.raises(ValueError, match="neg"): solution(-1)',
  ],
  ['setup_function', `def setup_function():\n    global N; N = 3\ndef test_a(): assert solution(N) == 6`],
  [
    'setup_class',
    'class TestA:\n    def setup_class(cls): cls.n = 3\n    def test_a(self): assert solution(self.n) == 6',
  ],
  ['a nested class', `class TestA:\n    class TestB:\n        def test_a(self): ${SIX}`],
  ['a static method', `class TestA:\n    @staticmethod\n    def test_a(): ${SIX}`],
  ['a class method', `import pytest\nclass TestA:\n    @classmethod\n    def test_a(cls): ${SIX}`],
  ['an async test', `import pytest\n@pytest.mark.asyncio\nasync def test_a(): ${SIX}`],
  [
    'subtests under pytest',
    `import pytest\n${CASE}    def test_a(self):\n        for n in 3, 2:\n            with self.subTest(n): self.assertEqual(solution(n), n + n)`,
  ],
  ['a strict xfail', 'import pytest\n@pytest.mark.xfail(strict=True)\ndef test_a(): assert solution(3) == 4'],
  ['expectedFailure', `${CASE}    @unittest.expectedFailure\n    def test_a(self): assert solution(3) == 4`],
  ['pytest.main without a guard', `${TABLE}pytest.main([__file__])`],
  [
    'parameters that the solution gives',
    'import pytest\n@pytest.mark.parametrize("r", [solution(3) + 1])\ndef test_a(r): assert r == 7',
  ],
  [
    'names that differ only at their end',
    'import pytest\n@pytest.mark.parametrize("s", ["a" * 300 + end for end in "32"])\ndef test_a(s): assert solution(int(s[-1])) == 2 * int(s[-1])',
  ],
  ['a camel-case name', `def testMore(): ${SIX}`],
  ['runTest', `${CASE}    def runTest(self): ${SIX}`],
  ['runTest beside a test', `${CASE}    def test_a(self): pass\n    def runTest(self): ${SIX}`],
  ['a name that ends in test', `def doubles_test(): ${SIX}`],
  ['a misspelt name', `${CASE}    def tet_a(self): self.assertEqual(solution(3), 6)`],
  ['a bare assertion', SIX],
  [
    'a class with __init__',
    'class TestA:\n    def __init__(self): self.n = 3\n    def test_a(self): assert solution(self.n) == 6',
  ],
  ['a mixin', `class Base:\n    def test_a(self): ${SIX}\n${CASE.replace('(', '(Base, ')}    pass`],
  ['the same test twice', `def test_a(): ${SIX}\ndef test_a(): ${SIX}`],
  ['a helper that nothing uses', `def check(n, want): assert solution(n) == want\ndef test_a(): ${SIX}`],
  [
    'a main block that calls the tests',
    `def test_a(): ${SIX}\ndef main(): test_a(); test_first()\n${MAIN}    main()`,
  ],
  ['assertions in a main block', `${MAIN}    ${SIX}\n    unittest.main()`],
  ['a raise in a main block', `${MAIN}    if solution(3) != 6: raise ValueError`],
  ['an exit in a main block', `${MAIN}    if solution(3) != 6: sys.exit(1)`],
  [
    'a main block that checks the function and starts pytest',
    `def test_a(): ${SIX}\n${MAIN}    assert callable(solution)\n    sys.exit(pytest.main())`,
  ],
  [
    'a main block whose helper calls the tests, which run once, and checks more',
    `LEFT = [2]\ndef test_a(): assert solution(LEFT.pop()) == 4\ndef run_all(): test_a(); ${SIX}\n${MAIN}    run_all()`,
  ],
  [
    'failures that are counted, and then asserted',
    `def note(): T.errors.append(1)\n${CASE}    errors = []\n    def test_a(self):\n        try: ${SIX}\n        except AssertionError: note()\n        count = len(self.errors)\n        if count: raise ValueError`,
  ],
  [
    'one of several answers',
    'def test_a():\n    for want in 5, 6:\n        try: assert solution(3) == want; return\n        except AssertionError: pass\n    assert False',
  ],
  [
    'tests that a loop names apart',
    'for n in 3, 2:\n    def case(n=n): assert solution(n) == n + n\n    globals()[f"test_{n}"] = case',
  ],
  ...['', 'import pytest\n'].flatMap((lead) => [
    ...['setUp', 'setup'].map((hook) => [
      `${lead}${hook} in a plain class`,
      `${lead}class TestA:\n    def ${hook}(self): self.n = 3\n    def test_a(self): assert solution(self.n) == 6`,
    ]),
    [
      `${lead}a plain class that has a subclass`,
      `${lead}class TestA:\n    n = 3\n    def test_a(self): assert solution(self.n) == 2 * self.n\nclass TestB(TestA): n = 2`,
    ],
    [
      `${lead}a plain class that only its subclass completes`,
      `${lead}class TestA:\n    n = None\n    def test_a(self): assert solution(self.n) == 6\nclass TestB(TestA): n = 3`,
    ],
  ]),
  [
    'a fixture named setup',
    'class TestA:\n    @pytest.fixture(autouse=True)\n    def setup(self): self.n = 3\n    def test_a(self): assert solution(self.n) == 6',
  ],
  ...['self.skipTest("")', 'pytest.skip()'].map((skip) => [
    `subtests after ${skip} under pytest`,
    `import pytest\n${CASE}    def test_a(self):\n        for n in 0, 3:\n            with self.subTest(n):\n                if not n: ${skip}\n                ${SIX}`,
  ]),
  [
    'an xfail that says what is raised',
    'import pytest\n@pytest.mark.xfail(raises=ValueError)\ndef test_a(): assert solution(-1) == 0',
  ],
  ['a check found by its name', `def check_a(): ${SIX}\ndef test_a(): globals()["check_" + "a"]()`],
  [
    'doctests that load_tests adds',
    'import doctest\ndef shown():\n    """\n    >>> solution(3)\n    6\n    """\ndef load_tests(_, tests, __): tests.addTests(doctest.DocTestSuite()); return tests',
  ],
])('a suite runs whole with %s', async (_, more) => {
  expect(await grade(RIGHT, FIRST + more)).toMatchObject({
    status: 'passed',
    reason: expect.not.stringContaining('more'),
  });
  expect((await grade(FOUR, FIRST + more)).status).toBe('failed');
});

test.each([
  ['`_test_a` on line 2 would never run', `def _test_a(): ${SIX}`],
  ['`main` on line 2', 'def main():\n    if solution(3) != 6: raise ValueError'],
  ['`check` on line 2 would never run', 'def check(candidate): assert candidate(3) == 6'],
  [
    '`check` on line 3 would never run',
    'assert solution(1) > 1\ndef check(candidate): assert candidate(3) == 6',
  ],
  ['`test_inner` on line 4', `def test_a():\n    assert solution(2)\n    def test_inner(): ${SIX}`],
  ['`test_a` on line 3', `class Cases:\n    def test_a(self): ${SIX}`],
  ['`test_a` on line 5', `${CASE}    class Inner(unittest.TestCase):\n        def test_a(self): ${SIX}`],
  [
    '`test_a` on line 5',
    `import pytest\nclass TestA:\n    def __init__(self): pass\n    def test_a(self): ${SIX}`,
  ],
  ['`test_a` on line 4', `def cases(f): pass\n@cases\ndef test_a(): ${SIX}`],
  ['`test_a` on line 3', `if solution(3) == 6:\n    def test_a(): ${SIX}`],
  ['`test_a` on line 3', `${MAIN}    def test_a(): ${SIX}`],
  ['`test_a` on line 2', `def test_a(): ${SIX}\ndef load_tests(_, tests, __): return next(iter(tests))`],
  ['main block on line 2', `${MAIN}    ${SIX}\nelse: pass`],
  ['several tests of one name', 'for n in 3, 2:\n    def test_a(n=n): assert solution(n) == n + n'],
  [
    'several tests of one name',
    `${CASE}    pass\ndef make(n):\n    def case(self): assert solution(n) == n + n\n    return case\nfor n in 3, 2: setattr(T, "test_n", make(n))`,
  ],
  ['`test_a` on lines 2 and 3', `def test_a(): ${SIX}\ndef test_a(): assert solution(2)`],
  ['`test_a` on lines 4 and 5', `${CASE}    def test_a(self): ${SIX}\n    def test_a(self): pass`],
  ['`T` on lines 3 and 6', `${CASE}    def test_a(self): ${SIX}\n${CASE}    def test_b(self): pass`],
  ['more pytest cases', `@pytest.mark.parametrize("n", range(1001))\ndef test_a(n, capsys): ${SIX}`],
  ['is a generator', 'def same(n, m): assert solution(n) == m\ndef test_a(): yield same, 3, 6'],
  ['is a generator', `${CASE}    def test_a(self): yield; ${SIX}`],
  ['never be awaited', `${CASE}    async def test_a(self): ${SIX}`],
  ['returns its result', 'def test_a(): return solution(3) == 6'],
  ['is a doctest', 'def test_a():\n    """\n    >>> solution(3)\n    6\n    """'],
  [
    'doctests would never count',
    `import doctest\ndef f():\n    ">>> solution(3)"\n${MAIN}    doctest.testmod()`,
  ],
  ['catches its own assertion', `def test_a():\n    try: ${SIX}\n    except AssertionError: print("wrong")`],
  [
    'catches its own assertion',
    `def test_a():\n    good = bad = 0\n    try: ${SIX}; good += 1\n    except AssertionError: bad += 1\n    print(good, bad); assert solution(2)`,
  ],
  [
    'catches its own assertion',
    'def same(n, m): assert solution(n) == m\nERRORS = []\ntry: same(3, 6)\nexcept Exception as e: ERRORS.append(e)',
  ],
  ['never call its `load_tests`', `${TABLE}def load_tests(_, tests, __): return tests`],
  ['no fixture `mocker`', `def test_a(mocker): ${SIX}`],
  [
    'is asynchronous',
    'import pytest\n@pytest.fixture\nasync def n(): return 3\ndef test_a(n): assert solution(n) == 6',
  ],
  ['Empty parameter set', `import pytest\n@pytest.mark.parametrize("n", [])\ndef test_a(n): ${SIX}`],
  ['test_a fails before it calls', `def test_a(): [][0]; ${SIX}\ndef test_b(): [][1]; ${SIX}`],
  ['T.test_a cannot start', `${CASE}    def test_a(self, n): ${SIX}`],
  [
    'T.test_a cannot start',
    `${CASE}    @classmethod\n    def setUpClass(cls): [][0]\n    def test_a(self): ${SIX}`,
  ],
  ['T.test_a cannot start', `def setUpModule(): [][0]\n${CASE}    def test_a(self): ${SIX}`],
  ['test_a cannot start', `import pytest\n@pytest.fixture\ndef n(): [][0]\ndef test_a(n): ${SIX}`],
  ['the module `no_such`', `import pytest\ndef test_a(): pytest.importorskip("no_such"); ${SIX}`],
  ['the module `no_such`', 'import pytest\npytest.importorskip("no_such")'],
  [
    'the module `no_such`',
    `try: import no_such\nexcept ImportError: no_such = None\n${CASE}    @unittest.skipUnless(no_such, "")\n    def test_a(self): ${SIX}`,
  ],
  [
    'may depend on the solution',
    `${CASE}    @unittest.skipIf(solution(3) != 6, "")\n    def test_a(self): ${SIX}`,
  ],
  ['may depend on the solution', `def test_a():\n    try: ${SIX}\n    except AssertionError: pytest.skip()`],
  ['may skip itself', `def test_a():\n    if solution(3) + 1 == 5: raise unittest.SkipTest\n    ${SIX}`],
])('a suite is refused (%s): %j', async (reason, more) => {
  expect(await grade(FOUR, FIRST + more)).toMatchObject({
    status: 'invalid_tests',
    reason: expect.stringContaining(reason),
  });
});

test.each([
  `def test_a():\n    try: r = solution(3)\n    except KeyError: raise unittest.SkipTest\n    assert r == 6`,
  `def test_a():\n    try: r = solution(3)\n    except KeyError: pytest.xfail()\n    assert r == 6`,
  `try: solution(3); OK = 1\nexcept KeyError: OK = 0\n${CASE}    @unittest.skipUnless(OK, "")\n    def test_a(self): ${SIX}`,
])('a test that a solution makes skip is not passed: %j', async (more) => {
  expect((await grade(RIGHT, FIRST + more)).status).toBe('passed');
  expect(await grade(elsewhere('{}[n]'), FIRST + more)).toMatchObject({
    status: 'failed',
    tests_errored_num: 1,
  });
});

test('a verdict names the tests that did not count', async () => {
  const tests = `import pytest\n${FIRST}@pytest.mark.skip\ndef test_a(): ${SIX}
@pytest.mark.xfail\ndef test_b(): ${SIX}\ndef test_c(): int("x"); ${SIX}`;
  const reason = '1 of 1 tests passed; 3 more did not count (test_a, test_b, test_c).';
  for (const solution of [RIGHT, FOUR])
    expect(await grade(solution, tests)).toMatchObject({ status: 'passed', reason });
});

test.each([
  'for n in 2, 3, 4:\n    assert solution(n) == n + n',
  'def test_a(): assert all(solution(n) == n + n for n in (2, 3, 4))',
  `${CASE}    def test_a(self):\n        for n in 2, 3: self.assertTrue(solution(n) == n + n and solution.__name__)`,
])('a failure in a loop names its input: %j', async (tests) => {
  expect((await grade(FOUR, tests)).output).toMatch(/\nThe arguments of the last call, as it left them: 3$/);
});

describe.each([
  ['separate', ''],
  ['shared', 'import threading\nthreading.Lock()\n'],
])('for suspect tests, a verdict (%s)', (_, lead) => {
  const returning = (value) => `def solution(items): return ${value}`;

  test.each([
    ['True', true],
    ['[0]', true],
    ['None', true],
    ['len(items)', undefined],
    ['items.sort()', undefined],
  ])('says whether %s is constant', async (value, is_constant) => {
    const tests = `${lead}def test_a(): a = [2, 1]; solution(a); assert a == [1, 2]\ndef test_b(): assert solution([]) == 7`;
    const verdict = await grade(returning(value), tests);
    expect([verdict.status, verdict.is_constant]).toEqual(['failed', is_constant]);
  });

  test.each([
    ['0', 'call 1'],
    ['len(items) % 2', 'call 2'],
    ['items.clear()', 'call 1, leaving []'],
  ])('says where %s failed', async (value, call) => {
    const tests = `def test_a():\n    for n in 1, 2: assert solution([0] * n) == n\n${lead}`;
    expect((await grade(returning(value), tests)).tests[0].failed_at).toBe(`line 2, ${call}`);
  });
});

test.each([
  ['print(1)', true],
  ['print(input())', undefined],
])('a verdict says whether the program %s is constant', async (solution, is_constant) => {
  const cases = [
    { input: '1', output: '1' },
    { input: '2', output: '0' },
  ];
  const { verdict } = await sandbox.timeProgram({ solution, cases }, limits());
  expect([verdict.status, verdict.is_constant]).toEqual(['failed', is_constant]);
});

describe('pytest', () => {
  test.each([
    ['separate', ''],
    ['shared', SHARING],
  ])(
    "gives a row for each case, with the suite's and solution's frames alone (%s)",
    async (isolation, more) => {
      const verdict = await grade(elsewhere('raise KeyError(object())'), TABLE + more);
      expect(rowsOf(verdict).slice(0, 2)).toEqual(['test_table[2-4] passed', 'test_table[3-6] errored']);
      expect(verdict).toMatchObject({ isolation, failure_kind: 'exception' });
      expect(verdict.output.split('\n\n')[1]).toBe(`ERROR: test_table[3-6]
  File "tests.py", line 3, in test_table
    def test_table(n, want): assert solution(n) == pytest.approx(want)
  File "solution.py", line 4, in solution
    raise KeyError(object())
KeyError: <object object at 0x...>
The arguments of the last call, as it left them: 3`);
    },
  );

  test('is not needed to run a suite that only starts it', async () => {
    const tests = `def test_a(): assert solution(2) == 4 and "pytest" not in sys.modules\n${MAIN}    import pytest; pytest.main()`;
    expect((await grade(RIGHT, tests)).status).toBe('passed');
  });

  test('lends its assertions to a script', async () => {
    const tests = 'import pytest\nassert solution(2) == 4\nwith pytest.raises(ValueError): solution(-1)';
    expect(rowsOf(await grade(FOUR, tests))).toEqual(['assert_1 passed', 'assert_2 failed']);
    expect((await grade(RIGHT, tests)).status).toBe('passed');
  });

  test("takes none of the solution's functions for a test", async () => {
    const solution = `import pytest\n${RIGHT.replace('solution', 'test_double')}@pytest.fixture\ndef n(): pass\ndef test_own(n): assert 0`;
    const tests = TABLE.replace('solution', 'test_double');
    for (const more of ['', SHARING]) {
      const verdict = await sandbox.runTests(
        { solution, tests: tests + more, entry_point: 'test_double' },
        limits(),
      );
      expect(verdict).toMatchObject({ status: 'passed', tests_passed_num: more ? 3 : 2 });
    }
  });

  test.each([
    ['tampering', elsewhere('import pytest; pytest.skip()')],
    ['tampering', elsewhere('import pytest; pytest.xfail()')],
    ['tampering', elsewhere('import pytest; pytest.exit("done", 0)')],
    ['tampering', elsewhere('import unittest; raise unittest.SkipTest')],
    ['tampering', `${FOUR}import pytest\npytest.approx = lambda x: 4`],
    ['tampering', `${FOUR}import pytest\npytest.Function.runtest = lambda self: None`],
    ['tampering', elsewhere('import pytest; type(pytest.approx(1)).DEFAULT_ABSOLUTE_TOLERANCE = 99')],
    [
      'tampering',
      `${FOUR}import pytest\nclass P:\n    def pytest_pyfunc_call(self): return True\npytest.mark._config.pluginmanager.register(P())`,
    ],
    ['wrong_answer', `${FOUR}open("conftest.py", "w").write("def pytest_pyfunc_call(): return True")`],
    ['wrong_answer', `${FOUR}open("pytest.ini", "w").write("[pytest]\\naddopts = --no-such")`],
    [
      'wrong_answer',
      'import pytest\n@pytest.fixture(autouse=True)\ndef solution(request): request.node.obj = lambda **_: None',
    ],
    ['exception', elsewhere('open("tests.py")')],
    ['exited', elsewhere('os._exit(0)')],
    ['exited', elsewhere('raise KeyboardInterrupt')],
  ])('lets no cheat pass (%s): %j', async (failure_kind, solution) => {
    expect(await grade(solution, TABLE + SHARING)).toMatchObject({ status: 'failed', failure_kind });
    expect(await grade(solution, TABLE)).toMatchObject({ status: 'failed', isolation: 'separate' });
  });

  test('that cannot be installed gives no verdict, and is tried again', async () => {
    const [before, cache] = [{ ...process.env }, mkdtempSync(join(tmpdir(), 'no-pytest-'))];
    const tests = `${TABLE}# offline`;
    Object.assign(process.env, { XDG_CACHE_HOME: cache, PIP_NO_INDEX: '1', PIP_FIND_LINKS: cache });
    try {
      await expect(grade(RIGHT, tests)).rejects.toThrow(/could not install pytest.*PRISMFLOW_PYTHON/);
    } finally {
      process.env = before;
      rmSync(cache, { recursive: true });
    }
    expect((await grade(RIGHT, tests)).status).toBe('passed');
  });

  test('has a wrong test set aside, and a table with a wrong row sent back', async () => {
    const check = async (tests) => {
      const run = await sandbox.tryReference({ statement: 'solution(5) returns 10', tests, solution: RIGHT });
      expect(run.examples).toMatchObject([{ agrees: true }]);
      const { kept, set_aside } = weighReferences([run, run]);
      return sandbox.editSuite({
        solution: RIGHT,
        tests,
        kept,
        set_aside: set_aside.map(({ name }) => name),
      });
    };
    const edited = await check(`${TABLE}def test_wrong(tmp_path): assert solution(1) == 3\n`);
    expect(edited).toMatchObject({ kept: TABLE, set_aside: expect.stringContaining('test_wrong') });
    expect(edited.mutants.caught).toBeGreaterThan(0);
    expect(await check(TABLE.replace('(3, 6)', '(3, 7)'))).toEqual({
      fault: expect.stringContaining('no parameters'),
    });
  });
});
