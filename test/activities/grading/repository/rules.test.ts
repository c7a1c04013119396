import { expectFromReference, resultsOf } from '../../../../activities/grading/repository/expect-tests';
import { guardedBy } from '../../../../activities/grading/repository/guard';
import { judgeRun } from '../../../../activities/grading/repository/judge-run';
import { readJUnit } from '../../../../activities/grading/repository/read-junit';
import { withRunnerSettings } from '../../../../activities/grading/repository/runner-settings';

describe('JUnit XML', () => {
  const read = async (xml) => (await readJUnit(xml)).map(({ name, status }) => `${name} ${status}`);

  test("pytest's and Node's are read, even joined and with control characters", async () => {
    const xml = `<?xml version="1.0"?><testsuites><testsuite name="pytest">
      <testcase classname="t.A" name="x[&lt;]"><system-out>&lt;failure/&gt;</system-out></testcase>
      <testcase classname="t" name="y"><skipped type="pytest.xfail"/></testcase>
      <testcase classname="t" name="z"><error message="&#27;[0m"/></testcase></testsuite></testsuites>
      <?xml version="1.0"?><testsuites><testsuite name="a"><testsuite name="b">
      <testcase classname="test" name="c"><failure>\x1b[0m</failure></testcase></testsuite></testsuite>
      <testcase classname="test" name="todo"><skipped type="todo"/><failure/></testcase></testsuites>`;
    expect(await read(xml)).toEqual([
      't.A::x[<] passed',
      't::y skipped',
      't::z errored',
      'a::b::c failed',
      'todo skipped',
    ]);
  });

  test.each(['<testsuite><testcase name="a"/>', '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'])(
    '%s is refused',
    (xml) => expect(read(xml)).rejects.toThrow(),
  );
});

describe('what is put back', () => {
  const guard = {
    paths: [],
    globs: ['data/*.csv', 'golden'],
    modules: ['unittest'],
    import_roots: ['.'],
    open: [],
  };
  const isGuarded = guardedBy(guard, []);

  test.each(
    `a/b/conftest.py tox.ini src/sitecustomize.py evil.pth unittest/__init__.py unittest.py x.egg-info/entry_points.txt
    a/__pycache__/b.pyc pkg/tests/data.json pkg/a_test.go src/a.test.tsx src/__snapshots__/a.snap jest.config.mjs
    vitest.config.ts .mocharc.yml .npmrc node_modules/a/b.js test/a.js src/test/java/ATest.java data/a.csv golden/a`.split(
      /\s+/,
    ),
  )('%s is', (path) => expect(isGuarded(path)).toBe(true));

  test.each(
    'django/test/client.py src/testing/util.py werkzeug/test.py pkg/unittest.py src/latest.js contest.py models/a.pth setup.py'.split(
      ' ',
    ),
  )('%s is not', (path) => expect(isGuarded(path)).toBe(false));

  test.each([
    [
      'setup.cfg',
      '[a]\nb = 2\n[tool:pytest]\nc = 2\n',
      '[a]\nb = 1\n[tool:pytest]\nc = 1\n',
      '[a]\nb = 2\n\n[tool:pytest]\nc = 1\n\n',
    ],
    ['pyproject.toml', 'a = 1.0\nb = 2\ntool.pytest.c = 2', 'b = 1', 'a = 1.0\nb = 2\n\n[tool]\n'],
    ['package.json', '{"a": ', '{}', '{}'],
  ])("of %s, the runner's part is", async (path, changed, trusted, expected) => {
    const [file, original] = [changed, trusted].map((text) => ({ kind: 'file', content: Buffer.from(text) }));
    expect((await withRunnerSettings(path, file, original)).content.toString()).toBe(expected);
  });
});

const testsOf = (statuses) =>
  Object.entries(statuses).map(([name, status]) => ({ name, status, message: '', detail: '' }));

test('a test is required only if its results agree, untouched too', () => {
  const [reference, untouched] = [
    [
      { a: 'passed', b: 'passed', c: 'passed', d: 'skipped' },
      { a: 'passed', b: 'failed', c: 'passed', d: 'skipped' },
    ],
    [{ c: 'failed' }, { c: 'passed' }],
  ].map((runs) => runs.map((run) => resultsOf(testsOf(run))));
  expect(expectFromReference(reference, untouched)).toEqual({
    required: [{ name: 'a', passes: 1, excused: 0, is_target: true }],
    set_aside: ['b', 'c'].map((name) => ({ name, reason: 'flaky' })),
    failing: [],
  });
});

test('a huge suite gives whole counts, and a small verdict with the failure first', () => {
  const tests = testsOf(
    Object.fromEntries(Array.from({ length: 20_000 }, (_, index) => [`t${index}`, 'passed'])),
  );
  const proven = {
    judged_by: 'report',
    has_reference: true,
    ...expectFromReference([resultsOf(tests)], [new Map()]),
  };
  Object.assign(tests.at(-1), { status: 'failed', detail: 'x'.repeat(1e6) });
  const verdict = judgeRun(proven, { tests, putBack: [], output: '', exit_code: 1 });
  expect(verdict).toMatchObject({ tests_passed_num: 19_999, tests_failed_num: 1 });
  expect(verdict.tests[0].name).toBe('t19999');
  expect(JSON.stringify(verdict).length).toBeLessThan(50_000);
});
