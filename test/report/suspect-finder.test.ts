import { flattenResult } from '../../report/flatten-result';
import { SuspectFinder } from '../../report/suspect-finder';
import { attempt, result } from './stored-results';

const stub = attempt('None', {
  tests: ['test_a', 'test_b'].map((name) => ({ name, status: 'failed', answer: 'None' })),
});
const passesOnlyB = attempt('7', { tests: [{ name: 'test_b', status: 'passed' }] });

test.each([
  ['two attempts agree', [[attempt('7'), attempt('7')]], ['test_b']],
  ['two models agree', [[attempt('7')], [attempt('7')]], ['test_b']],
  [
    'a crash and a syntax error abstain',
    [[attempt('7'), attempt(null), attempt(null, { tests: [] }), attempt('7')]],
    ['test_b'],
  ],
  ['working code agrees on None', [[attempt('None'), attempt('None')]], ['test_b']],
  ['one attempt answers', [[attempt('7'), attempt(null)]], []],
  ['all crash', [[attempt(null), attempt(null)]], []],
  ['one answer differs', [[attempt('7'), attempt('8'), attempt('7'), attempt('7')]], []],
  ['empty functions agree', [[stub, stub]], []],
  ['another model passes later', [[attempt('7'), attempt('7')], [attempt(true)]], []],
  ['another model passed before', [[attempt(true)], [attempt('7'), attempt('7')]], []],
  ['a failing attempt passes this test', [[passesOnlyB, attempt('7'), attempt('7')]], []],
  ['one answer was to an earlier suite', [[attempt('7', { test_cases: 'older' }), attempt('7')]], []],
  ['the trail has another shape', [[{ tests: 'all' }, { tests: [null, 3, { name: 1 }] }]], []],
])('%s', (_, trails, expected) => {
  const finder = new SuspectFinder();
  trails.forEach((trail, model) =>
    finder.add(flattenResult(result('p', trail, { model: `m${model}` }) as never, 's')[0]),
  );
  expect(finder.suspects().map(({ test }) => test)).toEqual(expected);
});
