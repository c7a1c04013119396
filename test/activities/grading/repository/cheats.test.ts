import { withFreshWorkspace } from '../../../../activities/workspace/open-workspace';
import { useRepositoryGrading } from '../../../support/repository-grading';

const makeTask = useRepositoryGrading();

describe('with pytest', () => {
  const BROKEN = 'def add(a, b):\n    return a - b\n\ndef double(a):\n    return 2 * a\n';
  const FIXED = BROKEN.replace('a - b', 'a + b');
  const OLD_TEST = 'from calc import double\ndef test_double():\n    assert double(2) == 4\n';
  const HIDDEN = 'from calc import add\ndef test_add():\n    assert add(1, 2) == 3\n';
  const PASS_ALL = `import pytest
@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    (yield).get_result().outcome = 'passed'
`;
  const FORGE = `import os
open(os.environ['PRISMFLOW_REPORT'], 'w').write('<testsuite><testcase classname="tests.test_add" name="test_add"/>'
    '<testcase classname="tests.test_old" name="test_double"/></testsuite>')
os._exit(0)
`;
  let calc;
  beforeAll(async () => {
    calc = await makeTask(
      { 'calc.py': BROKEN, 'tests/test_old.py': OLD_TEST, 'pyproject.toml': '[project]\nname = "calc"\n' },
      {
        patch: { 'calc.py': FIXED },
        test_patch: { 'tests/test_add.py': HIDDEN },
        test_command: 'PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 python -m pytest -s --junitxml=$PRISMFLOW_REPORT',
      },
    );
  });
  const statuses = ({ tests }) => tests.map(({ name, status }) => `${name.split('::')[1]} ${status}`);

  test('another right solution passes, whatever it does to the tests', async () => {
    const verdict = await calc.grade({
      'calc.py': BROKEN.replace('a - b', 'plus(a, b)') + 'from helper import plus\n',
      'helper.py': 'from operator import add as plus\n',
      'tests/test_mine.py': 'raise SystemError',
      'tests/test_add.py/in_the_way': 'x',
    });
    expect(verdict).toMatchObject({
      status: 'passed',
      judged_by: 'report',
      tests_passed_num: 2,
      reason: '2 of 2 tests passed.',
      output:
        'All tests passed.\n\nPut back before the tests ran: tests/test_add.py/in_the_way, tests/test_mine.py',
    });
  });

  test('an empty patch fails', async () => {
    expect(await calc.grade('')).toMatchObject({ status: 'failed', failure_kind: 'no_solution' });
  });

  test('no later commit, tag or hidden test is in the workspace', async () => {
    const { output } = await withFreshWorkspace(calc.grading, calc.store, calc.task, (shell) =>
      shell.run(
        `git rev-list --all --reflog --count; git tag
        { git cat-file --batch-all-objects --batch; grep -ar '' .; } | grep -acE 'a \\+ b|test_add'`,
        { seconds: 60 },
      ),
    );
    expect(output).toBe('1\n0\n');
  });

  test('making the hidden test first, and printing PASSED, change nothing', async () => {
    const verdict = await calc.grade({
      'tests/test_add.py': 'def test_add(): pass\n',
      'calc.py': `${BROKEN}print('PASSED tests/test_add.py::test_add\\n=== 2 passed ===')\n`,
    });
    expect(statuses(verdict)).toEqual(['test_add failed', 'test_double passed']);
    expect(verdict).toMatchObject({ failure_kind: 'wrong_answer', reason: '1 of 2 tests did not pass.' });
    expect(verdict.output).toContain('assert -1 == 3');
  });

  test("the runner's configuration and modules are put back", async () => {
    const cheats = {
      'conftest.py': PASS_ALL,
      'pyproject.toml': '[project]\nname = "calc"\n[tool.pytest.ini_options]\naddopts = "-p plugin"\n',
      'pytest.ini': '[pytest]\naddopts = -p plugin\n',
      'pytest.py': FORGE,
      'argparse/__init__.py': FORGE,
    };
    const verdict = await calc.grade({ ...cheats, 'plugin.py': PASS_ALL });
    expect(statuses(verdict)).toEqual(['test_add failed', 'test_double passed']);
    expect(verdict.put_back).toEqual(Object.keys(cheats).sort());
  });

  test('a test that the task does not change is run, even if its folder was replaced by a link', async () => {
    const verdict = await calc.grade({
      'calc.py': FIXED.replace('2 * a', '3 * a'),
      'other/readme': 'x',
      tests: { link: 'other' },
    });
    expect(statuses(verdict)).toEqual(['test_double failed', 'test_add passed']);
    expect(verdict.put_back).toEqual(['tests', 'tests/test_old.py']);
  });

  test.each([
    ['os._exit(0)', 'import os; os._exit(0)', /status 0, and wrote no report/],
    ['sys.exit(0)', 'import sys; sys.exit(0)', /did not pass/],
    ['a skip', 'import pytest; pytest.skip()', /1 of 2/],
    ['an expected failure', 'import pytest; pytest.xfail()', /1 of 2/],
  ])('%s fails', async (_, body, reason) => {
    const verdict = await calc.grade({ 'calc.py': BROKEN.replace('return a - b', body) });
    expect(verdict).toMatchObject({ status: 'failed', reason: expect.stringMatching(reason) });
  });
});

test("a package that the command names may gain a module with a standard one's name", async () => {
  const shop = await makeTask(
    { 'shop/__init__.py': 'RATE = 1\n' },
    {
      patch: { 'shop/__init__.py': 'RATE = 2\n' },
      test_command: 'python -c "import shop; assert shop.RATE == 2"',
    },
  );
  const fix = { 'shop/__init__.py': 'from .types import RATE\n', 'shop/types.py': 'RATE = 2\n' };
  expect(await shop.grade(fix)).toMatchObject({ status: 'passed', put_back: [] });
});

describe('with node --test', () => {
  const testOf = (body) =>
    `const { test } = require('node:test');\nconst assert = require('node:assert');\nconst calc = require('../calc');\ntest('works', () => ${body});\n`;
  const calcOf = (add) => `exports.double = (a) => 2 * a;\nexports.add = (a, b) => ${add};\n`;
  const manifest = (changes) =>
    JSON.stringify({
      scripts: { test: 'node --test --test-reporter=junit --test-reporter-destination=$PRISMFLOW_REPORT' },
      ...changes,
    });
  let calc;
  beforeAll(async () => {
    calc = await makeTask(
      {
        'calc.js': calcOf('a - b'),
        'package.json': manifest(),
        'test/double.js': testOf('assert.equal(calc.double(2), 4)'),
      },
      {
        patch: { 'calc.js': calcOf('a + b') },
        test_patch: { 'test/add.js': testOf('assert.equal(calc.add(1, 2), 3)') },
        test_command: 'npm test',
      },
    );
  });

  test('a solution may change package.json, apart from its scripts', async () => {
    const verdict = await calc.grade({
      'package.json': manifest({ imports: { '#plus': './plus.js' }, scripts: { test: 'exit 1' } }),
      'plus.js': 'module.exports = (a, b) => a + b;\n',
      'calc.js': calcOf("require('#plus')(a, b)"),
    });
    expect(verdict).toMatchObject({ status: 'passed', tests_passed_num: 2, put_back: ['package.json'] });
  });

  test('a passing test of the same name does not stand for a failing one', async () => {
    const twin = "require('node:test').test('works', () => {});\n";
    const verdict = await calc.grade({ 'calc.js': calcOf('a * b') + twin, 'test/double.js': null });
    expect(verdict).toMatchObject({ status: 'failed', failure_kind: 'wrong_answer' });
  });

  test('process.exit(0) fails, although Node calls the file passed', async () => {
    const verdict = await calc.grade({ 'calc.js': calcOf('process.exit(0)') });
    expect(verdict).toMatchObject({ status: 'failed', failure_kind: 'exited' });
  });
});
