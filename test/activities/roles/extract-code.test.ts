import fc from 'fast-check';
import { extractCode } from '../../../activities/roles/extract-code';

const F = '```';
const fenced = (code, label = 'python') => `${F}${label}\n${code}\n${F}`;
const indented = (text) => text.replace(/^(?=.)/gm, '   ');
const CODE = 'def solution(nums):\n    total = sum(nums)\n\n    return total';
const DRAFT = 'def solution(nums):\n    return 0';
const USAGE = 'nums = [1, 2]\nprint(solution(nums))';
const DOCUMENTED = `def solution():\n    """Use:\n${F}python\nsolution()\n${F}\n    """\n    return '${F}'  # ${F}`;
const suite = (name, value = 3) =>
  `import unittest\n\nclass ${name}(unittest.TestCase):\n    def test_sum(self):\n        self.assertEqual(solution([1, 2]), ${value})`;

describe('the solution', () => {
  test.each(
    Object.entries({
      bare: CODE,
      'bare amid prose': `Sure! Here's my answer:\n\n${CODE}\n\n### Notes\nsolution(nums) adds them up.\n- O(n) time`,
      'bare before an example': `${CODE}\n\nExample usage:\n${USAGE}`,
      'bare before a heading': `${CODE}\n\n### Complexity\nO(n)`,
      'bare in tags': `<code>\n${CODE}\n</code>`,
      fenced: `Here:\n${fenced(CODE)}\nDone.`,
      unlabelled: fenced(CODE, ''),
      tildes: `~~~py\n${CODE}\n~~~`,
      'a longer fence': `\`${fenced(CODE)}\``,
      'in a Markdown block': `\`${F}markdown\nSee:\n${fenced(CODE)}\n${F}\``,
      'in a list': `1. Code:\n${indented(fenced(CODE))}\n2. Done`,
      CRLF: fenced(CODE).replaceAll('\n', '\r\n'),
      'a fence after prose': `Here's the code: ${fenced(CODE)} That is all.`,
      'fences on the lines of code': `${F}python ${CODE}${F}`,
      'a fence named in prose': `I use a ${F}python block.\n${fenced(CODE)}`,
      unclosed: `${F}python\n${CODE}\n\nThis adds the numbers.`,
      'a stray closing fence': `${CODE}\n${F}\nThis adds the numbers.`,
      'a stray opening fence': `${F}\nHere it is.\n${fenced(CODE)}`,
      'an example after': `${fenced(CODE)}\nUse it:\n${fenced(USAGE)}\n${fenced('3', 'output')}`,
      'a shell block before': `${fenced('pip install x', 'bash')}\n${fenced(CODE)}`,
      'a draft before': `${fenced(DRAFT)}\nWait, that is wrong.\n${fenced(CODE)}`,
      'the old code before': `Your code:\n${fenced(`import os\n${DRAFT}`)}\nFixed:\n${fenced(CODE)}`,
      'the old code after': `${fenced(CODE)}\nThe original code was:\n${fenced(DRAFT)}`,
      'an excerpt after': `${fenced(CODE)}\nFirst we add:\n${fenced('def solution(nums):\n    total = sum(nums)')}`,
      'a signature after': `${fenced(CODE)}\n${fenced('def solution(nums: list) -> int:\n    ...')}`,
      'a repeat that is cut off': `${fenced(CODE)}\nAgain:\n${F}python\ndef solution(nums):\n    return max(`,
      'tests after': `${fenced(CODE)}\n${fenced(suite('TestSum'))}`,
      reasoning: `<think>\n${fenced(DRAFT)}\n</think>\n${CODE}`,
    }),
  )('%s', (_name, reply) => expect(extractCode(reply, 'solution')).toBe(CODE));

  test.each([
    DOCUMENTED,
    'def solution(x)\n    return (x',
    'def solution():\n    """never closed\n    return 1',
    'import os\nprint "hello"\ndef solution():\n\treturn 1',
    'def other_name():\n    return 1',
    '# Adds.\nMOD: int = 10**9 + 7\na, b = 1, 2\n@cache\ndef solution():\n    return [\n1 if a else 2]\nif __name__ == "__main__":\n    print(solution())',
  ])('%j is taken as it is', (code) => {
    expect(extractCode(code, 'solution')).toBe(code);
    expect(extractCode(`Here:\n${fenced(code)}\nDone.`, 'solution')).toBe(code);
  });

  test('imports, constants and helpers come from blocks of their own', () => {
    const [constant, helper, main] = [
      'MOD = 7',
      'def root(n):\n    return math.isqrt(n) % MOD',
      'def solution(n):\n    return root(n)',
    ];
    const reply = [constant, main, helper, 'import math', 'n = 4\nprint(solution(n))']
      .map((code) => fenced(code))
      .join('\nAnd:\n');
    expect(extractCode(reply, 'solution')).toBe(['import math', constant, main, helper].join('\n\n'));
  });

  test('a missing import is not supplied, and prose is no code', () => {
    expect(extractCode(fenced('def solution():\n    return math.pi'), 'solution')).toBe(
      'def solution():\n    return math.pi',
    );
    expect(extractCode("I can't solve this.", 'solution')).toBe('');
  });
});

describe('the tests', () => {
  test.each([
    `${fenced(CODE)}\nTests:\n${fenced(suite('TestSum'))}`,
    `${fenced(suite('TestSum'))}\nA sample:\n${fenced(CODE)}\n${fenced('python -m unittest', 'sh')}`,
    `${fenced(suite('TestSum', 4))}\nOops.\n${fenced(suite('TestSum'))}`,
    `${fenced(suite('TestDraft', 4))}\nCorrected:\n${fenced(suite('TestSum'))}`,
  ])('case %#', (reply) => expect(extractCode(reply, 'tests')).toBe(suite('TestSum')));

  test('a suite in several blocks is joined', () => {
    const more = 'def test_empty():\n    assert solution([]) == 0';
    expect(extractCode(`${fenced(suite('A'))}\nEdges:\n${fenced(more)}`, 'tests')).toBe(
      `${suite('A')}\n\n${more}`,
    );
  });

  test('a solution inside the suite stays, for the verdict to refuse', () => {
    expect(extractCode(fenced(`${CODE}\n${suite('A')}`), 'tests')).toBe(`${CODE}\n${suite('A')}`);
  });
});

test('any program survives any wrapping', () => {
  const text = fc
    .array(fc.oneof(fc.string(), fc.constantFrom(F, '~~~', '</think>', '<think>', "'''", '# ')))
    .map((parts) => parts.join(''));
  const line = fc.oneof(
    text.map((value) => `x = ${JSON.stringify(value)}`),
    fc.constantFrom(`"""\n    ${F}py\n    a\n    ${F}\n    """`, "# it's fine", 'y = [\n        1]'),
  );
  const program = fc.array(line).map((lines) => ['def solution():', ...lines, 'return 1'].join('\n    '));
  const prose = fc.constantFrom(
    '',
    "Here's what I did.\n",
    '**Answer**\n\n',
    'It uses `sum` (see "notes").\n',
  );
  const wrap = fc.constantFrom(
    (code) => code,
    fenced,
    (code) => fenced(code, ''),
    (code) => `${F}python\n${code}`,
    (code) => `${code}\n${F}`,
    (code) => indented(fenced(code)),
    (code) => `${fenced(code)}\n${fenced(USAGE)}`,
  );
  const reasoning = fc.constantFrom('', `<think>${fenced(DRAFT)}</think>`, 'Hm.\n</think>\n');
  fc.assert(
    fc.property(
      program,
      wrap,
      reasoning,
      prose,
      prose,
      fc.constantFrom('\n', '\r\n'),
      (code, wrapped, thought, before, after, lineEnd) => {
        expect(
          extractCode(`${thought}${before}${wrapped(code)}\n${after}`.replaceAll('\n', lineEnd), 'solution'),
        ).toBe(code);
      },
    ),
    { seed: 1, numRuns: 500 },
  );
});

describe('replies that stray from the usual form', () => {
  const named = (code) => code.replaceAll('solution', 'total_of');
  const LONG_DRAFT = `${DRAFT}  # ${'a long first try '.repeat(9)}`;
  const DEMO = `def main():\n    print("${'a long demo '.repeat(9)}", total_of([1]))\n\nmain()`;
  const QUOTES = `def solution():\n    return """\n> ${F}\n> text\n"""`;
  test.each([
    ['a quotation', fenced(CODE).replace(/^/gm, '> '), CODE],
    ['a quotation within a string', QUOTES, QUOTES],
    ['a fence labelled as text', fenced(named(CODE), 'text'), named(CODE)],
    ['a fence in a docstring, labelled as text', fenced(DOCUMENTED, 'text'), DOCUMENTED],
    ['a result kept in `solution`', `${fenced(CODE)}\nUse:\n${fenced('solution = solution([1])')}`, CODE],
    ['another name and a longer draft', named(`${fenced(LONG_DRAFT)}\nOr:\n${fenced(CODE)}`), named(CODE)],
    ['another name and a longer demo', `${fenced(named(CODE))}\nTry:\n${fenced(DEMO)}`, named(CODE)],
    ['another name and tests', named(`${fenced(CODE)}\nTests:\n${fenced(suite('Sums'))}`), named(CODE)],
  ])('%s', (_, reply, code) => expect(extractCode(reply, 'solution')).toBe(code));
});
