import fc from 'fast-check';
import { parseReply } from '../../../activities/roles/parse-reply';

const giving = (types) => ({
  name: 't',
  inputs: [],
  outputs: Object.entries(types).map(([name, type]) => ({ name, type: type as string, description: '' })),
});
const plain = giving({ response: 'str' });
const marked = { ...plain, markers: { begin: '<a>', end: '</a>' } };
const review = giving({ response: 'str', score: 'int', is_ok: 'bool', tags: 'list[str]' });

test.each([
  [null, ''],
  [' answer\n', 'answer'],
  ['<think>hm</think>\nanswer', 'answer'],
  ['<think>it\'s ``` and """</think>Here\'s it', "Here's it"],
  ['<think>split on "</think>" first</think>answer', 'answer'],
  ["Let's go.</think>Here's it", "Here's it"],
  ['draft:\n```python\nx = 1\n</think>\n```python\nx = 2\n```', '```python\nx = 2\n```'],
  ['<think>```\nx\n```</think>Use `x`', 'Use `x`'],
  ['<think>never ends', ''],
  ['<think>a</think>answer</think>', 'answer'],
  ['[[ ## response ## ]]\nanswer\n\n[[ ## completed ## ]]', 'answer'],
])('the plain reply %j', (content, response) =>
  expect(parseReply(plain, content)).toEqual({ response, outputs: {} }),
);

test.each([
  'def solution(s):\n    return s.split("</think>")[-1]',
  "def solution(s):\n    return s.replace('<think>', '')  # not </think>",
  'def solution(s):\n    """Drops all up to\n    </think>\n    """',
  'Example:\n```\n</think>\n```',
  'Remove all between <think> and </think> from the text.',
  '{"response": 1}',
])('%j is kept whole', (content) => expect(parseReply(plain, content).response).toBe(content));

test.each([
  ['So: <a>\nx\n</a> done', 'x'],
  ['x', 'x'],
  ['<a>x', 'x'],
  ['x</a> done', 'x'],
  ['I use <a> tags:\n<a>\nx\n</a>\nas asked, in <a> and </a>.', 'x'],
  ['<a>\n  def f():\n    pass\n</a>', '  def f():\n    pass'],
])('markers in %j', (content, response) => expect(parseReply(marked, content).response).toBe(response));

test.each([
  '[[ ## response ## ]]\nFine\n\n[[ ## score ## ]]\n7\n[[ ## is_ok ## ]]\nTrue\n[[ ## tags ## ]]\n["a", "b"]\n[[ ## completed ## ]]',
  '{"response": "Fine", "score": "7", "is_ok": true, "tags": ["a", "b"]}',
  'Use {this}:\n```json\n{"response": "Fine", "score": 7, "is_ok": true, "tags": ["a", "b"],}\n```',
  "{'response': 'Fine', 'score': 7, 'is_ok': True, 'tags': ['a', 'b']}",
  '**Response:** Fine\n**Score**: 7.\n**Is OK:** yes\n**Tags:**\n- a\n- b',
  '## Response\nFine\n## Score\n**7**\nIt is good.\n## is_ok\ntrue\n## Tags\na, b',
  "<response>Fine</response><score>7</score>\n<is_ok>true</is_ok><tags>['a', 'b']</tags>",
])('typed outputs in %j', (content) => {
  expect(parseReply(review, content)).toEqual({
    response: 'Fine',
    outputs: { score: 7, is_ok: true, tags: ['a', 'b'] },
  });
});

test('a missing or mistyped output is named', () => {
  expect(parseReply(review, 'response: Fine\nscore: high\ntags: ["a", "b')).toEqual({
    response: 'Fine',
    outputs: {},
    problem:
      'the output score is not a valid int; the output is_ok is missing; the output tags is not a valid list[str]',
  });
});

test('with no response output, the first one is the response', () => {
  expect(parseReply(giving({ score: 'float' }), '0.5')).toEqual({ response: '0.5', outputs: { score: 0.5 } });
});

test('no reply makes it throw', () => {
  const pieces = fc.constantFrom(
    '{',
    '}',
    '[',
    '"',
    '<think>',
    '</think>',
    '<a>',
    '</a>',
    'score:',
    'tags:',
    '```',
    '\n',
    '*a',
  );
  const contents = fc.array(fc.oneof(pieces, fc.string()), { size: 'medium' }).map((parts) => parts.join(''));
  fc.assert(
    fc.property(
      fc.constantFrom(plain, marked, review),
      contents,
      (template, content) => typeof parseReply(template, content).response === 'string',
    ),
    { seed: 1, numRuns: 300 },
  );
});
