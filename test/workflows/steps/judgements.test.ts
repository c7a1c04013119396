import { isDuplicate } from '../../../workflows/steps/design-problem';
import { findsFaults } from '../../../workflows/steps/suite';

test.each([
  ['Return  A + b.', 'return a + b', true],
  ['## **Two Sum**\nNew words.', 'Two Sum', true],
  ['Return a + b.', 'Return a - b.', false],
  ['## Problem Statement\nAdd.', '## Problem Statement\nSort.', false],
  ['You are given a list.\nAdd it.', 'You are given a list.\nSort it.', false],
])('%j repeats %j: %s', (problem, other, expected) => {
  expect(isDuplicate(problem, [other])).toBe(expected);
});

test.each([
  ['**Verdict:** invalid', {}, true],
  ['INVALID: test_a is wrong', {}, true],
  ['{"valid": false}', {}, true],
  ['Looks fine.', { valid: false }, true],
  ['VERDICT: INVALID\nOn second thought:\nVERDICT: VALID', {}, false],
  ['Invalid input is covered.\n- INVALID ids are too\nVERDICT: VALID', {}, false],
  ['', {}, false],
])('%j with the outputs %j finds faults: %s', (response, outputs, expected) => {
  expect(findsFaults({ response, outputs })).toBe(expected);
});
