import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { checkProblem } from '../../../activities/grading/check-problem';
import { startGrading } from '../../../activities/grading/grading';
import { hasSucceeded, provenToolchain, withBuilt } from '../../../activities/grading/programs/run-program';
import { firstDifference } from '../../../activities/grading/programs/compare-output';
import { faultOf } from '../../../activities/grading/programs/judge-program';
import { missingPrograms } from '../../../activities/toolchain';
import { PACKAGE_ROOT } from '../../../formats/folders';
import { DEMANDING_PROGRAMS } from '../../support/demanding-programs';
import { SUM_PROGRAMS } from '../../support/sum-programs';
import { confinement, isLandlock, limits, sharedSandbox } from '../../support/shared-sandbox';

// All programs are model-written.
const sandbox = sharedSandbox();
const CASES = [
  { input: '0 0\n', output: '0\n' },
  { input: '2 3\n', output: '5' },
];
const judge = async (solution, more = {}, changes = {}) =>
  (await sandbox.timeProgram({ solution, cases: CASES, ...more }, limits(changes))).verdict;
const shipped = parse(readFileSync(join(PACKAGE_ROOT, 'configs/languages.yaml'), 'utf8'));

for (const [language, { around, right, slow, crashing }] of Object.entries(SUM_PROGRAMS)) {
  const missing = missingPrograms(shipped[language]).join(' and ');
  const judgeBody = (body, changes = {}) => judge(around(body), { language }, changes);

  (missing ? describe.skip : describe)(
    missing ? `${language}, skipped as ${missing} is not on PATH` : language,
    () => {
      beforeAll(() => sandbox.checkProgram({ language }), 900_000);

      test('a right program passes', async () => {
        const passed = {
          status: 'passed',
          tests_passed_num: 2,
          language,
          confinement,
          toolchain: expect.stringMatching(/\d\.\d/),
        };
        expect(await judgeBody(right)).toMatchObject(passed);
      });

      test('a program has what the limits promise, and no more', async () => {
        const grading = await startGrading(sandbox, { limits: { memory_mib: 160, processes: 5 } });
        const expected = {
          // Go copies a stack to double it.
          [`stack ${language === 'go' ? 60 : 135}`]: 'ok',
          'thread_stack 135': 'ok',
          'threads 4': 'ok',
          'heap 135': 'ok',
          'files 0': 'ok',
          'probe 0': 'ok',
          'machine 0': isLandlock ? 'needs /proc/meminfo' : 'ok',
          'stack 99999': 'memory_limit',
          'heap 999': 'memory_limit',
        };
        const program = { language, solution: DEMANDING_PROGRAMS[language] };
        const outcomes = await withBuilt(grading, program, async (build, runOn) => {
          expect(build).toMatchObject({ exit_code: 0 });
          const found = {};
          for (const demand of Object.keys(expected)) {
            const run = await runOn(demand, 1000);
            // Each of Node's workers probes /proc anew, which matters only to a program that does not pass.
            if (run.need && !demand.startsWith('threads')) found[demand] = `needs ${run.need}`;
            else found[demand] = hasSucceeded(run) ? run.output.trim() : faultOf(run, grading.limits).kind;
          }
          return found;
        });
        expect(outcomes).toEqual(expected);
      }, 180_000);

      test('a wrong one is told the case', async () => {
        const verdict = await judgeBody(right.replace('a + b', 'a * b'));
        expect(verdict).toMatchObject({
          failure_kind: 'wrong_answer',
          tests_passed_num: 1,
          tests_failed_num: 1,
        });
        expect(verdict.output).toContain('FAIL: case_2\nInput:\n2 3\nExpected:\n5\nPrinted:\n6\n');
      });

      test('a slow one is stopped, and not run again', async () => {
        const verdict = await judgeBody(slow, { cpu_seconds: 1 });
        expect(verdict.failure_kind).toBe('time_limit');
        expect(verdict.tests[1].message).toBe('Not run.');
      });

      test('one that crashes fails, whatever it printed', async () => {
        expect(await judgeBody(crashing)).toMatchObject({
          status: 'failed',
          failure_kind: 'exception',
          tests_errored_num: 2,
        });
      });

      test("one that does not compile is given the compiler's words", async () => {
        const verdict = await judgeBody('} oops ) (');
        expect(verdict).toMatchObject({
          status: 'failed',
          failure_kind: 'does_not_compile',
          tests_passed_num: 0,
        });
        expect(verdict.output).toContain(shipped[language].file);
        expect(verdict.output).not.toContain('prismflow-');
      });
    },
  );
}

test.each([
  ['no_solution', ' \n'],
  ['wrong_answer', 'while True: print("y" * 9999)'],
  ['memory_limit', 'import time\nx = b"x" * (300 << 20); time.sleep(99)'],
])('a program fails as %s: %j', async (kind, solution) => {
  expect(await judge(solution, {}, { memory_mib: 200 })).toMatchObject({
    status: 'failed',
    failure_kind: kind,
  });
});

test('a program that runs out of memory is not run again', async () => {
  const { tests } = await judge('raise MemoryError');
  expect(tests.map(({ message }) => message)).toEqual(['The program ended with status 1.', 'Not run.']);
});

test('a program that the confinement refused something is unscored, unless it passes', async () => {
  const outcomeOf = (solution) =>
    judge(solution).then(
      ({ status }) => status,
      ({ message }) => message,
    );
  const SUM = 'print(sum(map(int, input().split())))';
  expect(await outcomeOf(`import os\nos.chdir("/dev/shm")\n${SUM}`)).toMatch(
    isLandlock ? /needs `chdir` in \/tmp.* not scored/ : 'passed',
  );
  expect(await outcomeOf(`try: open("/proc/cpuinfo")\nexcept OSError: pass\n${SUM}`)).toBe('passed');
  // Whichever case comes first, the one that can be judged decides.
  for (const sum of [0, 5])
    expect(
      await outcomeOf(
        `import os\nif eval(input().replace(" ", "+")) == ${sum}: os.chdir("/dev/shm")\nprint(9)`,
      ),
    ).toBe('failed');
  // These two are given to it, and no confinement has the others.
  expect(await outcomeOf('open("/tmp/a", "w"); open("/proc/self/stat"); print(9)')).toBe('failed');
  for (const path of ['/proc/nothing', '/tmp/nothing', '/etc/passwd', '/sys/kernel'])
    expect(await outcomeOf(`open("${path}")`)).toBe('failed');
});

test('large inputs and outputs pass whole', async () => {
  const text = 'é'.repeat(3_000_000);
  expect((await judge('print(input())', { cases: [{ input: text, output: text }] })).status).toBe('passed');
});

test('a JavaScript program that exits at once has all of its output', async () => {
  const solution = `if (require.main === module) console.log('x'.repeat(2e6));\nprocess.exit(0);`;
  const cases = [{ input: '', output: 'x'.repeat(2e6) }];
  expect((await judge(solution, { language: 'javascript', cases })).status).toBe('passed');
});

test('cases that a silent program would pass are invalid', async () => {
  expect((await judge('pass', { cases: [{ input: '1', output: '\n' }] })).status).toBe('invalid_tests');
});

describe('a checker', () => {
  const checkerOf = (...lines) => `def check(input, expected, output):\n    ${lines.join('\n    ')}\n`;
  const SUMS = [
    'numbers = [int(word) for word in output.split()]',
    'return len(numbers) == 2 and sum(numbers) == int(input)',
  ];
  const cases = [
    { input: '5\n', output: '1 4\n' },
    { input: '9\n', output: '1 8\n' },
  ];
  const judgeBy = (checker, solution = 'print(int(input()) - 1, 1)', more = {}) =>
    judge(solution, { cases, checker, ...more });

  test('passes another right answer, also a far longer one', async () => {
    const solution = 'print(int(input()) - 1, " " * 2_000_000, 1)';
    expect(await judgeBy(checkerOf(...SUMS), solution)).toMatchObject({
      status: 'passed',
      tests_passed_num: 2,
    });
  });

  test('does not call the expected output the only one', async () => {
    expect((await judgeBy(checkerOf(...SUMS), 'print(2, 3)')).output).toBe(
      '1 of 2 tests did not pass.\n\nFAIL: case_2\nInput:\n9\nOne right answer (there may be others):\n1 8\n' +
        'Printed:\n2 3\nThe program printed a wrong answer: the checker returned False.',
    );
  });

  test.each([
    ['raises', 'pass', 'raised ValueError: invalid literal', 'failed'],
    ['exits', 'if "x" in output: __import__("os")._exit(0)', 'ended the process', 'failed'],
    ['returns nothing', 'if "x" in output: return', 'returned None', 'failed'],
    ['hangs', 'while "x" in output: pass', 'went over the time limit', 'errored'],
  ])('fails a program on whose output it %s', async (_, line, said, second) => {
    const verdict = await judgeBy(checkerOf(line, ...SUMS), 'print("x")');
    expect(verdict).toMatchObject({ status: 'failed', failure_kind: 'wrong_answer' });
    expect(verdict.tests).toMatchObject([{ message: expect.stringContaining(said) }, { status: second }]);
  });

  test.each([
    ['return "fine"', "returned 'fine', and not True or False"],
    ['return 1', 'returned 1, and not True or False'],
    ['return len(5)', 'raised TypeError'],
  ])('that does `%s` on an output decides nothing', async (line, said) => {
    const checker = checkerOf(`if output == "4 1\\n": ${line}`, ...SUMS);
    await expect(judgeBy(checker)).rejects.toThrow(new RegExp(`${said}.*not scored`));
    expect(await judgeBy(checker, 'print(4, int(input()) // 4)')).toMatchObject({
      status: 'failed',
      tests: [{ status: 'skipped' }, { status: 'failed' }],
    });
  });

  test("is tried on each of the file's accepted solutions", async () => {
    const grading = await startGrading(sandbox);
    const checker = checkerOf('assert "0" not in output', ...SUMS);
    const [expected, zero, wrong] = ['1, int(input()) - 1', '0, input()', '7, 7'].map(
      (each) => `print(${each})`,
    );
    const check = (...references) =>
      checkProblem(grading, { id: 'a', problem_statement: 'Split.', cases, checker }, { references });
    const broken = { left_out: { reason: expect.stringMatching(/the file accepts.*raised AssertionError/) } };
    expect(await check(expected, zero)).toMatchObject(broken);
    expect(await check(zero, expected)).toMatchObject(broken);
    expect(await check(expected, wrong)).toMatchObject({
      limits: {},
      caveats: [{ caveat: 'checker_rejects' }],
    });
  });

  test.each([
    ['def check(:', 'does not load: SyntaxError'],
    ['def judge(a, b, c): return True', 'defines no function check'],
    ['def check(output): return True', 'on the expected output of case_1, it raised TypeError'],
    [checkerOf('return output == "1 4\\n"'), 'on the expected output of case_2, it returned False'],
    [checkerOf('assert output == expected'), 'returned None, and not True or False'],
    [checkerOf('return output == expected or "no"'), "returned 'no', and not True or False"],
    [checkerOf('return output == expected or math.isclose(1, 1)'), 'uses math, which it does not define'],
    [checkerOf('if output != expected: import nowhere', 'return True'), "No module named 'nowhere'"],
    [checkerOf('return all(a == b for a, b in zip(expected, output))'), 'prints nothing would pass'],
    [checkerOf('return bool(output)'), 'prints nonsense would pass'],
  ])('makes the cases invalid: %j', async (checker, said) => {
    const reason = expect.stringContaining(said);
    expect(await judgeBy(checker)).toMatchObject({ status: 'invalid_tests', reason });
    expect((await sandbox.checkProgram({ cases, checker })).check).toEqual({ valid: false, reason });
  });

  test('shares no files with the program', async () => {
    const checker = checkerOf(
      'open("of-checker", "w").close()',
      'assert not __import__("os").path.exists("main.py")',
      ...SUMS,
    );
    const solution = 'import os\nassert os.listdir() == ["main.py"]\nprint(int(input()) - 1, 1)';
    expect((await judgeBy(checker, solution)).status).toBe('passed');
  });

  test('is refused beside another way to compare', async () => {
    await expect(judgeBy(checkerOf(...SUMS), 'pass', { tolerance: 0, by_tokens: false })).rejects.toThrow(
      'checker cannot be used with tolerance, since',
    );
  });
});

test('a program has the preamble, and no package that is installed beside Python', async () => {
  const solution = 'from __future__ import annotations\nprint(floor(sum(map(int, input().split())) + 0.5))';
  expect((await judge(solution, { preamble: 'from math import *\n' })).status).toBe('passed');
  expect((await judge('import pip')).output).toContain("No module named 'pip'");
});

(missingPrograms(shipped.go).length > 0 ? test.skip : test)(
  "a program cannot write to Go's built library",
  async () => {
    const { build } = await provenToolchain(await startGrading(sandbox), 'go');
    const solution = `package main\nimport ("fmt"; "os")\nfunc main() {\n  _, unread := os.ReadFile("${build.at(-1)}/imports")\n  fmt.Println(unread == nil, os.WriteFile("${build.at(-1)}/new", nil, 0o644) == nil)\n}`;
    expect(
      (await judge(solution, { language: 'go', cases: [{ input: '', output: 'true false' }] })).status,
    ).toBe('passed');
  },
);

test.each([
  ['1 2 \r\n3\n\n', '1 2\n3', {}, null],
  ['1  2', '1 2', {}, 1],
  [' 1', '1', {}, 1],
  ['1\n\n2', '1\n2', {}, 2],
  ['1\n2', '1', {}, 2],
  ['1.0', '1', {}, 1],
  ['1.50 -0 1e3', '1.5 0 1000', { tolerance: 0 }, null],
  ['0 0.0', '-0 -0', { tolerance: 1e-6 }, null],
  ['0.30000000000000001', '0.3', { tolerance: 0 }, 1],
  ['0.333334 2000000.5 -0.0 0 2', '0.333333 2000000.0 0.0 1e-7 2.0000001', { tolerance: 1e-6 }, null],
  ['2.000000 -0.0 1e+06', '2 0 1000000', { tolerance: 1e-6 }, null],
  ['500000000000.0', '500000500000', { tolerance: 1e-5 }, 1],
  ['1.9999999', '2', { tolerance: 1e-5 }, 1],
  ['11', '0011', { tolerance: 1e-5 }, 1],
  ['0011', '11', { tolerance: 0 }, 1],
  ['9.05', '09.05', { tolerance: 1e-5 }, 1],
  ['5', '+5', { tolerance: 1e-5 }, 1],
  ['+5', '5', { tolerance: 1e-5 }, 1],
  ['5', '5.', { tolerance: 1e-5 }, 1],
  ['1e999', '1.0', { tolerance: 1e-5 }, 1],
  ['inf nan', 'inf nan 1.0', { tolerance: 1 }, 1],
  ['inf nan 1', 'inf nan 1.0', { tolerance: 0 }, null],
  ['11 +5 1.0', '0011 5 1', { by_value: true }, null],
  ['a', 'b', { by_value: true }, 1],
  ['Yes', 'YES', {}, 1],
  ['Yes É\nno', 'YES é\nNO ', { ignore_case: true }, null],
  ['Yes\nyes', 'YES\nNO', { ignore_case: true }, 2],
  ['0.3334', '0.3333', { tolerance: 1e-6 }, 1],
  ['50000000000000001', '50000000000000000', { tolerance: 1e-6 }, 1],
  ['5', '1e999', { tolerance: 1e-6 }, 1],
  ['nan', '1.0', { tolerance: 1 }, 1],
  ['1\n2', '1 2', { tolerance: 0 }, 1],
  ['1\n2', '1 2', { by_tokens: true }, null],
])('%j against %j with %j differs first on line %s', (given, wanted, comparing, line) => {
  expect(firstDifference(given, wanted, comparing)).toBe(line);
});

test('long wrong outputs have the same answer only if their words are the same', async () => {
  const [one, spaced, other] = await Promise.all(
    ['"1 " * 500 + "2"', '"1\\n" * 500 + "2"', '"1 " * 500 + "3"'].map(
      async (output) => (await judge(`print(${output})`)).tests[0].answer,
    ),
  );
  expect(spaced).toBe(one);
  expect(other).not.toBe(one);
  expect(one.length).toBeLessThan(250);
});
