import fc from 'fast-check';
import { loadRole } from '../../../activities/roles/load-role';
import { renderPrompt } from '../../../activities/roles/render-prompt';
import { renderStoredTurn } from '../../../activities/roles/role-messages';

const field = (name, type = 'str') => ({ name, type, description: '' });
const taking = (type) => ({ name: 't', inputs: [field('x', type)], outputs: [field('response')] });

test.each([
  ['list[str]', 'loops', 'loops'],
  ['List[str]', ['a\nb', 'c'], '(1) a\nb\n\n(2) c'],
  ['list[str]', [], '(none)'],
  ['str', ['a', 'b'], 'a, b'],
  ['int', '3', '3'],
  ['bool', false, 'false'],
  ['int | None', null, 'null'],
  ['dict[str, list[int]]', { a: ['1'] }, '{"a":[1]}'],
])('%s takes %j', (type, x, text) => expect(renderPrompt(taking(type), { x })).toBe(`### x\n${text}`));

test.each([
  ['int', 1.5],
  ['int', ''],
  ['str', { a: 1 }],
  ['str', null],
  ['list[int]', ['a']],
  ["Literal['a', 'b']", 'c'],
])('%s refuses %j', (type, x) => {
  expect(() => renderPrompt(taking(type), { x })).toThrow(`The input x of the template t must be ${type}`);
});

test('the prompt says how to lay out typed outputs, or names the markers', () => {
  expect(renderPrompt({ ...taking('str'), outputs: [field('score', 'int')] }, { x: '' })).toContain(
    '[[ ## score ## ]]\n<a JSON value of type int>',
  );
  expect(
    renderPrompt({ ...taking('str'), text: '{x}', markers: { begin: '<a>', end: '</a>' } }, { x: 'hi' }),
  ).toBe('hi\n\nPut your answer between <a> and </a>.');
});

test('any text reaches the prompt unchanged, in both forms', () => {
  const text = fc
    .array(fc.oneof(fc.string(), fc.constantFrom('{a}', '{b}', '{{', '}}', '$&', '$1', '\n')))
    .map((parts) => parts.join(''));
  const template = { name: 't', inputs: [field('a'), field('b')], outputs: [field('response')] };
  fc.assert(
    fc.property(text, text, (a, b) => {
      expect(renderPrompt({ ...template, text: '{{a}} {a}|{{{b}}} {"k": 1}' }, { a, b })).toBe(
        `{a} ${a}|{${b}} {"k": 1}`,
      );
      expect(renderPrompt(template, { a, b })).toBe(`### a\n${a}\n\n### b\n${b}`);
    }),
    { seed: 1 },
  );
});

test('a stored turn becomes its messages again, with or without a template', async () => {
  const role = await loadRole('problem_solver', {});
  expect(renderStoredTurn(role, { error_feedback: 'E', response: 'R' })).toEqual({
    prompt: renderPrompt(role.templates[1], { error_feedback: 'E' }),
    reply: 'R',
  });
  expect(renderStoredTurn(role, { gone: { a: 1 }, response: 'R' })).toEqual({
    prompt: '### gone\n{"a":1}',
    reply: 'R',
  });
});
