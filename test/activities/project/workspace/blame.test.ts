import { faultOfMachine, violationsOfModel } from '../../../../activities/project/workspace/blame';

const violation = { directive: 'script-src', kind: 'eval', place: '/main.js:1' };

test.each([
  ['no page', undefined, 'let a;', 0],
  ['no page', undefined, 'eval(text)', 1],
  ['the same kind', [violation], 'let a;', 0],
  ['the same kind', [violation], 'new Function(text)', 1],
  ['none', [], 'library.compile(text)', 1],
])('where the untouched project has %s (%j), %s is charged with %d', (_, untouched, code, count) => {
  expect(violationsOfModel([violation], untouched, new Map([['a.js', code]]))).toHaveLength(count);
});

test.each([
  ['sh: 1: vite: not found', true],
  ['sh: 1: vite: not found\nnpm error Lifecycle script failed\n\n ELIFECYCLE  Command failed.\n', true],
  ['sh: 1: hg: not found\n\nsrc/main.js is missing', false],
  [`sh: 1: hg: not found${'\n\nnpm error'.repeat(40)}\nsrc/main.js is missing`, false],
])('in %j, the program is the cause: %s', (output, isCause) => {
  expect(faultOfMachine(output) !== undefined).toBe(isCause);
});
