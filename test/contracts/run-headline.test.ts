import { runHeadline, uiSummary } from '../../contracts/run-headline';

test('a problem with no title gives a short headline', () => {
  expect(runHeadline({ problem_statement: 'word '.repeat(5000) })).toBe(`${'word '.repeat(18)}…`);
  expect(runHeadline({ problem_statement: '\n## Sum\nof digits', difficulty_level: 'easy' })).toBe(
    'Sum (easy)',
  );
});

test("a summary stays text in the Web UI's Markdown, and role names stay readable", () => {
  expect(uiSummary('problem_solver, attempt 2')).toBe('problem_solver, attempt 2');
  expect(uiSummary('![a](http://b) <i>\n*c*')).toBe('!\\[a\\](http\\://b) \\<i\\> \\*c\\*');
});
