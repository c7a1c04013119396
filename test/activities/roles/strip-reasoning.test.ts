import { parseFiles } from '../../../activities/project/generation/reply/parse-files';
import { extractCode } from '../../../activities/roles/extract-code';
import { parseReply } from '../../../activities/roles/parse-reply';
import { stripReasoning } from '../../../activities/roles/strip-reasoning';

const DRAFT = 'Try:\n```python\ndef solution(n):\n    return "draft"\n```\n';
const CODE = 'def solution(n):\n    return 2 * n';
const MARKED = [
  ...[
    ['<think>', '</think>'],
    ['[THINK]', '[/THINK]'],
    ['<thought>', '</thought>'],
    ['<reasoning>', '</reasoning>'],
    ['<seed:think>', '</seed:think>'],
    ['◁think▷', '◁/think▷'],
    ['<|channel>thought\n', '<channel|>'],
    ['<|channel|>analysis<|message|>', '<|end|><|start|>assistant<|channel|>final<|message|>'],
  ].flatMap(([opening, closing]) => [`${opening}${DRAFT}${closing}@`, `${DRAFT}${closing}@`]),
  `<|start|>assistant<|channel|>analysis<|message|>${DRAFT}<|end|><|start|>assistant<|channel|>final<|message|>@<|return|>`,
  `analysis${DRAFT}assistantfinal@`,
];

test.each([
  ...MARKED,
  `<|begin_of_thought|>${DRAFT}<|end_of_thought|>\n<|begin_of_solution|>@<|end_of_solution|>`,
  `<|START_THINKING|>${DRAFT}<|END_THINKING|><|START_RESPONSE|>@<|END_RESPONSE|>`,
  `<think>${DRAFT}</think>\n<answer>\n@\n</answer>`,
  `Here is my thought process:\n${DRAFT}Here is my response:\n@`,
  ...[
    '<|im_end|>',
    '\n<|eot_id|>\n',
    '</s>',
    '<end_of_turn>',
    '<｜end▁of▁sentence｜>',
    '<|end|><|endoftext|>',
  ].map((token) => `@${token}`),
  '@<|endoftext|>Human: more',
  '@<|observation|>',
  '@ <EOT>',
  '<think>\nUse <reasoning>tags</reasoning> here. A secret.\n</think>\n@',
  `<|inner_prefix|>${DRAFT}<|inner_suffix|>@`,
  `<|channel|>analysis<|message|>${DRAFT}<|end|>@`,
  `@<|im_end|>\n<|im_start|>user\n${DRAFT}`,
])('only the answer is left of %j', (form) => {
  expect(stripReasoning(form.replace('@', CODE)).trim()).toBe(CODE);
  expect(extractCode(form.replace('@', CODE), 'solution').trim()).toBe(CODE);
});

test.each(MARKED)("a project's files come only from the answer of %j", (form) => {
  const reply = form.replace('```python', '```js draft.js').replace('@', '```js a.js\na();\n```');
  expect(parseFiles(reply).files).toEqual([{ filePath: 'a.js', code: 'a();\n' }]);
});

test.each(['[THINK]', '<|channel|>analysis<|message|>'])(
  'reasoning that %s opens and nothing closes is no answer',
  (opening) => {
    expect(stripReasoning(opening + DRAFT)).toBe('');
  },
);

test('an end token before the closing fence is no code', () => {
  expect(extractCode(`\`\`\`python\n${CODE}<|im_end|>\n\`\`\``, 'solution')).toBe(CODE);
});

test.each([
  'def solution(s):\n    return s.split("[/THINK]")[-1].replace("<|im_end|>", "")',
  'def solution(s):\n    return s == "</s>"',
  'Strip `<|im_end|>` and <|eot_id|> from the text.',
  'def solution(t):\n    k = t[THINK]\n    return k',
  'Count each lone </reasoning> in the text.',
  'analysis of the list comes first.',
])('%j is all answer', (text) => expect(stripReasoning(text)).toBe(text));

test('a tag that the role asks for is an output', () => {
  const outputs = ['reasoning', 'answer'].map((name) => ({ name, type: 'str', description: '' }));
  expect(
    parseReply(
      { name: 't', inputs: [], outputs },
      '<think>hm</think><reasoning>why</reasoning><answer>4</answer>',
    ).outputs,
  ).toEqual({ reasoning: 'why', answer: '4' });
});

test('so is one that its prompt asks for within the response', () => {
  const template = { name: 't', inputs: [], outputs: [{ name: 'response', type: 'str', description: '' }] };
  const tagged = '<reasoning>why</reasoning><answer>4</answer>';
  const prompt = 'Think in <think>, explain in <reasoning>, and end with <answer>.';
  expect(parseReply(template, `<think>hm</think>${tagged}`, prompt).response).toBe(tagged);
});
