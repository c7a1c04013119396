import { extractCode } from '../../../activities/roles/extract-code';
import { findLanguage } from '../../../formats/read-languages';

// All replies are model-written.
const block = (label, code) => `\`\`\`${label}\n${code}\n\`\`\``;
const HEAD = '#include <iostream>\nint twice(int n) { return 2 * n; }';
const MAIN = "int main() {\n    int n; // it's read\n    std::cin >> n;\n    std::cout << twice(n);\n}";
const CPP = `${HEAD}\n\n${MAIN}`;
const OLD = CPP.replace('2 * n', 'n * n');

test.each([
  ['alone', block('cpp', CPP)],
  ['under another label', block('C++ title="main.cpp"', CPP)],
  ['with no label', `Here it is:\n${block('', CPP)}\nIt prints:\n${block('', '4')}`],
  ['with no fence', `Here is the program:\n\n${CPP}\n\nThis runs in constant time.`],
  ['with no closing fence', `\`\`\`cpp\n${CPP}`],
  ['with the fence on its last line', `\`\`\`cpp\n${CPP}\`\`\``],
  ['in a list', `1. Save this:\n${block('cpp', CPP).replace(/^(?=.)/gm, '   ')}`],
  ['before how to run it', `${block('cpp', CPP)}\nBuild it:\n${block('bash', 'g++ main.cpp # int main()')}`],
  ['before an excerpt', `${block('cpp', CPP)}\nThe entry point is:\n${block('cpp', MAIN)}`],
  [
    'before a sketch',
    `${block('cpp', CPP)}\nOr:\n${block('cpp', '#include <cstdio>\nint main() {\n    // ... same as before, with scanf and printf in place of the streams\n}')}`,
  ],
  ['after a first try', `${block('cpp', OLD)}\nWait, that squares it.\n${block('cpp', CPP)}`],
  ['before the old code', `${block('cpp', CPP)}\nThe original code was:\n${block('cpp', OLD)}`],
  ['after reasoning', `<think>\n${block('cpp', OLD)}\n</think>\n${block('cpp', CPP)}<|im_end|>`],
  ['beside another language', `${block('cpp', CPP)}\nIn Rust:\n${block('rust', 'fn main() {}')}`],
  ['fenced as C, before its output', `${block('c', CPP)}\nIt prints:\n${block('', '3')}`],
  ['in two parts', `First the helper:\n${block('cpp', HEAD)}\nThen:\n${block('cpp', MAIN)}`],
])('a program is taken %s', async (_, reply) => {
  expect(extractCode(reply, 'solution', { program: await findLanguage('cpp') })).toBe(CPP);
});

test('a program with 100,000 blank lines is taken whole', async () => {
  const program = `n = int(input())${'\n'.repeat(100_000)}print(n)`;
  const form = { program: await findLanguage('python') };
  expect(extractCode(block('python', program), 'solution', form)).toBe(program);
});

test('a program is taken before any number of its excerpts', async () => {
  const lines = Array.from({ length: 200 }, (_, n) => `print(input(), ${n})`);
  const reply = [lines.join('\n'), ...lines].map((code) => block('python', code)).join('\n');
  expect(extractCode(reply, 'solution', { program: await findLanguage('python') })).toBe(lines.join('\n'));
});

test.each([
  ['python', 'n = int(input())\nN = 5\nif n:\n    print("```")'],
  ['javascript', 'const text = `a\nb`;\nconsole.log(text);'],
  ['go', 'package main\n\nfunc main() {\n\tprintln(1)\n}'],
  ['java', 'public class Main {\n    public static void main(String[] a) {}\n}'],
  ['rust', "fn first<'a>(s: &'a str) -> &'a str { s }\nfn main() {}"],
])('%s is taken with and without a fence, and a refusal is no program', async (name, code) => {
  const form = { program: await findLanguage(name) };
  expect(extractCode(`Sure!\n${block(name, code)}\nDone.`, 'solution', form)).toBe(code);
  expect(extractCode(code, 'solution', form)).toBe(code);
  expect(extractCode('I cannot help with that.', 'solution', form)).toBe('');
});

const SLOW =
  'n = int(input())\nn -= 1\ntotal = 0\nfor i in range(n):\n    for j in range(n):\n        total += 1\nprint(total)';
test.each([
  [SLOW, 'Corrected:', SLOW.replace('n -= 1', '# read the rest of the line')],
  [SLOW, 'Corrected final code:', SLOW.replace('n -= 1\n', '')],
  [SLOW, 'That line is not needed.', SLOW.replace('n -= 1\n', '')],
  [SLOW, 'That is too slow. The answer is simply:', 'print(int(input()) ** 2)'],
  ['import heapq\nheapq.heapify(a)', 'Full program:', 'print(min(input().split()))'],
])('after %j and %j, the last program stands alone', async (draft, words, last) => {
  const reply = `${block('python', draft)}\n${words}\n${block('python', last)}`;
  expect(extractCode(reply, 'solution', { program: await findLanguage('python') })).toBe(last);
});

test.each([
  ['A quick check:', 'print(square(2))  # 4\nprint(square(12))  # 144'],
  ['For a new test:', 'import random\nprint(random.randint(1, 10**9))'],
  ['To try it:', 'import subprocess\nprint(subprocess.run(["python", "a.py"], input="2", text=True))'],
])('a program wins over what follows %j', async (words, last) => {
  const program = 'print(int(input()) ** 2)';
  const reply = `${block('python', program)}\n${words}\n${block('python', last)}`;
  expect(extractCode(reply, 'solution', { program: await findLanguage('python') })).toBe(program);
});

test.each([
  'def addUp(self, nums):\n    return nums[0]',
  `def dfs(i, total):\n${'    total += i\n'.repeat(9)}    return total`,
])('a method of `Solution` wins over the draft %j', (draft) => {
  const last = 'class Solution:\n    def addUp(self, nums):\n        return sum(nums)';
  const reply = `${block('python', draft)}\nThat is wrong.\n${block('python', last)}`;
  expect(extractCode(reply, 'solution', { entry_point: 'addUp' })).toBe(last);
});

describe("a function's body", () => {
  const completes = 'def f(xs):\n    """Doc."""\n';
  const take = (reply) => extractCode(reply, 'solution', { entry_point: 'f', completes });
  const LOOP = '    for x in xs:\n        if x:\n            return x\n    return 0';
  const NESTED = '    def g(x):\n        return x\n    return g(xs)';

  test.each([LOOP, NESTED, '    return xs', '    n = len(xs)\n\n    return n'])(
    'gets the start before it: %j',
    (body) => {
      const dedented = body.replace(/^ {4}/gm, '');
      for (const reply of [
        body,
        body.trim(),
        `${body}\n\nThis finds the first one.`,
        `${body.trim()}\n\nThis finds the first one.`,
        `Here is the body:\n\n${body}`,
        `The signature is\n${block('python', 'def f(xs):')}\nand the body:\n${block('python', body)}`,
        `${block('python', body)}\nThe line\n${block('python', dedented.split('\n').at(-1))}\nends it.`,
        dedented,
        `Like so:\n${block('python', body)}\nDone.`,
        block('', dedented),
      ])
        expect(take(reply)).toBe(completes + body);
    },
  );

  test('may have a helper named `solution`', () => {
    const body = NESTED.replaceAll('g(', 'solution(');
    expect(take(block('python', body))).toBe(completes + body);
  });

  test('keeps a helper that follows it at the top level', () => {
    const body = '    return g(xs)\n\ndef g(x):\n    return x';
    expect(take(block('python', body))).toBe(completes + body);
  });

  test.each(['def f(xs):\n    return 1', 'def solution(xs):\n    return 1', 'def other(xs):\n    return 1'])(
    'is not what %j is',
    (code) => {
      expect(take(block('python', code))).toBe(code);
    },
  );
});
