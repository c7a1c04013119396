import { syntheticResults } from '../../bench/report/synthetic-results';
import { ENHANCED_CHALLENGE } from '../../contracts/environments/enhanced-challenge';
import { accessibilityFaults, openFolds, useReport, waitForText } from './use-report';

const open = useReport();
const failed = syntheticResults({ problems: 6, models: 1 })[5];
const [attempt] = failed.data_trail;
const openRun = (changes) => open([{ ...failed, study: undefined, ...changes }], { source: { kind: 'run' } });

test('leads with the run, and shows all that is known of its attempts', async () => {
  const page = await openRun({
    replayed: true,
    format_version: 1,
    problem_statement: attempt.problem_statement,
    data_trail: failed.data_trail.with(0, { ...attempt, reply_flags: ['cut_off'] }),
    rejected_suites: [{ problem_num: 0, test_cases: 'assert 0', reason: 'It has no test.' }],
  });
  await openFolds(page);
  expect(await page.textContent('h1')).toBe('Longest calm stretch 6');
  const text = await page.textContent('main');
  expect(text).not.toMatch(/Pass rates|Other fields/);
  for (const part of [
    'Replayed.',
    'cut off at the token limit',
    'def test_case_8',
    'It has no test.',
    'The suite agrees',
    'Equal neighbours',
    'Returned: 4',
    'FAIL: TestSolution',
    'The fixer’s attempt',
    'problem_solver#2',
  ])
    expect(text).toContain(part);
  const diff = page.locator('.diff').first();
  expect(await diff.locator('del').allTextContents()).toEqual(['    best = current = 2\n']);
  expect(await diff.locator('ins .hljs-keyword').allTextContents()).toEqual(['if', 'not', 'return']);
  expect(await accessibilityFaults(page)).toEqual([]);
});

test('lets code be copied exactly as it was written', async () => {
  const solution_code = 'def f(a):\n\n\n\treturn a < 1 & "&amp;" # \'x\'\n"""two\nlines"""';
  const page = await openRun({ data_trail: [{ ...attempt, solution_code }] });
  await page.locator('.entry .code').selectText();
  expect((await page.evaluate('getSelection().toString()')).trimEnd()).toBe(solution_code);
});

test('reads code and bold in a statement, and leaves powers alone', async () => {
  const problem_statement = '## Sum\n**Limits:** 2**31 and (n)**2 or 3**4, in `a**b`\n```python\n# f(1)\n```';
  const page = await openRun({ data_trail: [{ ...attempt, problem_statement }] });
  await waitForText(page, '.output', '# f(1)');
  expect(await page.textContent('.prose')).toBe('Sum\nLimits: 2**31 and (n)**2 or 3**4, in a**b');
});

test('shows each problem of a run with its own attempts, or why it has none', async () => {
  const problem = (problem_num, outcome, reason) => ({
    problem_num,
    outcome,
    reason,
    error: null,
    problem_statement: `Problem number ${problem_num}`,
  });
  const page = await openRun({
    environment: ENHANCED_CHALLENGE.name,
    request: {},
    problems: [problem(0, 'failed', null), problem(1, 'invalid', 'No suite ran.')],
  });
  await waitForText(page, '.entry', 'Attempt 1');
  expect(await page.textContent('h1')).toBe('0 of 1 scored problem passed');
  await page.getByRole('link', { name: 'Problem number 1' }).click();
  await waitForText(page, '.prose', 'Problem number 1');
  await waitForText(page, '.output', 'No suite ran.');
  expect(await page.locator('.entry').count()).toBe(0);
});

test('shows a custom environment’s trail of any shape', async () => {
  const data_trail = [
    {},
    JSON.parse('{"__proto__": "kept", "votes": [1, {"deep": null}]}'),
    { ...attempt, tests: 'a\nb', output: { type: 'img' } },
    { ...attempt, review: 'looks fine' },
  ];
  const page = await openRun({ environment: 'environment_own', request: null, data_trail, problems: 7 });
  await openFolds(page);
  const entries = await page.locator('.entry').allTextContents();
  expect(entries).toEqual(
    [
      /^Entry 1{}$/,
      /__proto__kept.*"deep": null/s,
      /^Entry 3.*"type": "img"/s,
      /^Attempt 1.*reviewlooks fine/s,
    ].map((each) => expect.stringMatching(each)),
  );
  await waitForText(page, '.fields', 'problems7');
});

test('shows replies of megabytes a part at a time, to their end', async () => {
  const [lines, line] = ['x = 1\n'.repeat(500_000), '('.repeat(3_000_000)];
  const page = await openRun({
    data_trail: [
      { ...attempt, solution_code: `${lines}the_end`, output: line, problem_statement: line },
      { ...attempt, solution_code: line },
    ],
  });
  await openFolds(page);
  await waitForText(page, '.entry', 'too large to compare');
  await page.getByRole('button', { name: 'Whole code' }).click();
  expect((await page.textContent('main')).length).toBeLessThan(100_000);
  await page.locator('.entry').getByRole('button', { name: 'Last part' }).first().click();
  await waitForText(page, '.line[data-number="500001"]', 'the_end');
});
