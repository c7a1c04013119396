import { syntheticResults } from '../../bench/report/synthetic-results';
import { openFolds, sidewaysScrollers, useReport, waitForText } from './use-report';

const open = useReport();
const MARKUP =
  '</script><img src=x onerror=alert(1)><!--<script>\u2028\ud800[a](javascript:alert(1))<a href="javascript:alert(1)">&lt;\\';
const TEXT_FIELDS = [
  'id',
  'problem_id',
  'environment',
  'model',
  'concept',
  'reason',
  'problem_statement',
  'test_cases',
  'solution_code',
  'output',
  'name',
  'message',
  'answer',
  'error_feedback',
  'test_validation',
  'test_error_analysis',
  'turn',
];

const withText = (text) =>
  JSON.parse(JSON.stringify(syntheticResults({ problems: 8 })), (name, value) =>
    TEXT_FIELDS.includes(name) && typeof value === 'string' ? `${text}${value}` : value,
  );

test.each([
  ['markup', MARKUP],
  ['a long word', 'W'.repeat(70)],
])('keeps %s as text in every field, on a narrow screen', async (_, text) => {
  const page = await open(withText(text), {
    source: { id: text, state: 'cancelled' },
    viewport: { width: 360, height: 800 },
  });
  // Compared in the page, because a lone surrogate may not survive the way out.
  const lacking = (selectors) =>
    page.evaluate(
      ([selectors, json]) =>
        selectors.filter(
          (each) => !document.querySelector(each)?.textContent.includes(JSON.parse(json).slice(0, 70)),
        ),
      [selectors, JSON.stringify(text)],
    );
  expect(
    await lacking(['h1', '.banner', '.headline h3', '.pair', '.heat tbody th', '.list td a', 'select']),
  ).toEqual([]);
  expect(await sidewaysScrollers(page)).toEqual([]);

  await page.locator('.heat button').nth(1).click();
  await page.reload();
  await waitForText(page, '[role=status]', /^1 of 16/);
  await page.locator('.list td a').click();
  await openFolds(page);
  expect(
    await lacking(['dialog h2', '.prose', '.entry .code', '.diff', '.tests', '.output', '.tries']),
  ).toEqual([]);
  expect(await page.locator('#app :is(img, script, a:not([href^="#"]))').count()).toBe(0);
  expect(await sidewaysScrollers(page)).toEqual([]);
});

test('takes names that are also keys of every object', async () => {
  const results = syntheticResults({ problems: 2 }).map((result, index) => ({
    ...result,
    model: index % 2 ? 'constructor' : '__proto__',
    request: { ...result.request, concept: '__proto__' },
  }));
  const page = await open(results, { hash: '#model=__proto__&concept=__proto__' });
  expect(await page.textContent('[role=status]')).toBe('2 of 4 evaluations');
});
