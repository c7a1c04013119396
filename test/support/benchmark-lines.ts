import { deflateSync } from 'node:zlib';

// Model-written problems in the forms of public benchmarks.
const fenced = (code) => `\`\`\`python\n${code}\n\`\`\``;
const HALF = 'from typing import List\n\n\ndef halves(items: List[float]):\n    """Halve each."""\n';
const ADD = 'a, b = map(int, input().split())\nprint(a + b)';

/** As LiveCodeBench's lite release packs its private cases. */
export function packed(cases, tail = '942e') {
  const text = Buffer.from(JSON.stringify(cases));
  const head = Buffer.from('800495000000000000000058' + '00000000', 'hex');
  head.writeUInt32LE(text.length, 12);
  return deflateSync(Buffer.concat([head, text, Buffer.from(tail, 'hex')])).toString('base64');
}

const mbpp = {
  task_id: 1,
  code: 'def helper(n):\n\treturn n\ndef sum(a, b):\n\treturn helper(a) + b',
  test_list: ['assert abs(sum(1, 2)) == 3', 'assert sum(5, 5) == 10'],
};
const mbppAnswers = {
  right: fenced('def sum(a, b): return a + b'),
  wrong: fenced('def sum(a, b): return 3'),
};
const humanEval = {
  task_id: 'Made/0',
  prompt: HALF,
  entry_point: 'halves',
  canonical_solution: '    return [x / 2 for x in items]\n',
  test: 'def check(candidate):\n    assert candidate([2]) == [1]\n',
};
const liveCodeBench = {
  question_id: 'q1',
  question_content: 'Add them.',
  starter_code: '',
  difficulty: 'easy',
  contest_date: '2024-01-01',
};
const METHOD = 'class Solution:\n    def addUp(self, nums: List[int], more: int) -> List[int]:\n';

/** For each: its format's name, a line, and replies that are right and wrong. The wrong one passes an easier reading. */
export const BENCHMARK_LINES = {
  mbpp: {
    format: 'MBPP',
    line: { ...mbpp, text: 'Add two.', test_setup_code: '', challenge_test_list: [] },
    ...mbppAnswers,
  },
  mbpp_with_setup: {
    format: 'MBPP',
    line: {
      task_id: 2,
      text: 'Read a node.',
      code: 'class Node:\n  def __init__(s, v): s.v = v\ndef value(n): return n.v',
      test_setup_code: 'root = Node(4)',
      test_list: ['assert value(root) == 4'],
    },
    right: fenced('class Node:\n  def __init__(s, v): s.data = v\ndef value(n): return n.data'),
    wrong: fenced('class Node:\n  def __init__(s, v): pass\ndef value(n): return 0'),
  },
  mbpp_sanitized: {
    format: 'MBPP (sanitized)',
    line: {
      ...mbpp,
      prompt: 'Add two.',
      test_imports: ['import math'],
      test_list: ['assert math.isclose(sum(1, 2), 3)', 'assert sum(5, 5) == 10'],
    },
    ...mbppAnswers,
  },
  mbpp_plus: {
    format: 'MBPP+ (OriginFmt)',
    line: {
      ...mbpp,
      prompt: 'Add two.',
      test_imports: [],
      test_list: mbpp.test_list.slice(0, 1),
      test: 'def assertion(out, exp):\n    assert out == exp\nfor inp, exp in zip([[1, 2], [7, 7]], [3, 14]):\n    assertion(sum(*inp), exp)\n',
    },
    ...mbppAnswers,
  },
  human_eval: {
    format: 'HumanEval',
    line: humanEval,
    right: '    found = []\n    for x in items:\n        found.append(x / 2)\n    return found',
    wrong: fenced('    return items'),
  },
  human_eval_plus: {
    format: 'HumanEval+',
    line: { ...humanEval, contract: '', atol: 0, base_input: [[[2]]], plus_input: [[[3, 0.1]]] },
    right: fenced('def halves(items): return [x * 0.5 + 1e-9 for x in items]'),
    wrong: fenced('def halves(items): return [x // 2 for x in items]'),
  },
  big_code_bench: {
    format: 'BigCodeBench',
    line: {
      task_id: 'BigCodeBench/0',
      entry_point: 'task_func',
      libs: "['random']",
      complete_prompt: 'import random\nSIDES = 6\n\ndef task_func():\n    """Roll."""\n',
      canonical_solution: '    return math.floor(random.randint(1, SIDES))\n',
      test: 'import math\nimport unittest\nfrom unittest.mock import patch\nclass TestCases(unittest.TestCase):\n    def test_roll(self):\n        with patch("random.randint", return_value=SIDES): self.assertEqual(task_func(), 6)\n',
    },
    right: fenced('def task_func():\n    return random.randint(1, SIDES)'),
    wrong: fenced('def task_func():\n    return 7'),
  },
  live_code_bench: {
    format: 'LiveCodeBench',
    line: {
      ...liveCodeBench,
      metadata: '{}',
      public_test_cases: '[{"input": "1 2", "output": "3.0", "testtype": "stdin"}]',
      private_test_cases: packed([
        { input: `${'9'.repeat(20_000)} 1`, output: `1${'0'.repeat(20_000)}`, testtype: 'stdin' },
      ]),
    },
    right: fenced(ADD),
    wrong: fenced('print(3)'),
  },
  live_code_bench_functional: {
    format: 'LiveCodeBench',
    line: {
      ...liveCodeBench,
      starter_code: METHOD,
      metadata: '{"func_name": "addUp"}',
      public_test_cases: '[{"input": "[1]\\n2", "output": "[3]", "testtype": "functional"}]',
      private_test_cases:
        '[{"input": "[9007199254740992]\\n1", "output": "[9007199254740993]", "testtype": "functional"}]',
    },
    right: fenced(`${METHOD}        return tuple(accumulate(n + more for n in nums))`),
    wrong: fenced(`${METHOD}        return [int(float(n + more)) for n in nums]`),
  },
  apps: {
    format: 'APPS',
    line: {
      id: 0,
      question: 'Add them.',
      difficulty: 'introductory',
      starter_code: '',
      solutions: JSON.stringify(['print "old"', ADD]),
      input_output: '{"inputs": ["1 2\\n", ["4 4"]], "outputs": ["3 \\n", ["8"]]}',
    },
    right: fenced(ADD),
    wrong: fenced('print(3)'),
  },
  apps_functional: {
    format: 'APPS',
    line: {
      id: 1,
      question: 'Swap.',
      starter_code: 'def swap(a, b):\n\t',
      solutions: '["def swap(a, b): return b, a"]',
      input_output: '{"fn_name": "swap", "inputs": [[1, 2], [3, 3]], "outputs": [[[2, 1]], [[3, 3]]]}',
    },
    right: fenced('def swap(a, b): return b, a'),
    wrong: fenced('def swap(a, b): return a, b'),
  },
  own_cases: {
    format: 'prismflow',
    line: {
      problem_statement: 'Divide.',
      cases: [{ input: '1 3', output: '0.3333' }],
      tolerance: 0.001,
      language: 'JS',
    },
    right: 'Here:\n```js\nconsole.log(1 / 3);\n```',
    wrong: '```js\nconsole.log(0.3);\n```',
  },
};

/** The same, for kinds of problem that only a few of a benchmark's lines show. */
export const RARE_LINES = {
  mbpp_plus_asserting_nothing: {
    format: 'MBPP+ (OriginFmt)',
    line: {
      ...mbpp,
      prompt: 'Add two.',
      test: 'def assertion(out, exp):\n    same = out == exp\nfor inp, exp in [([7, 7], 14)]:\n    assertion(sum(*inp), exp)\n',
    },
    ...mbppAnswers,
  },
  big_code_bench_patching_its_module: {
    format: 'BigCodeBench',
    line: {
      task_id: 'BigCodeBench/1',
      entry_point: 'task_func',
      libs: "['random']",
      complete_prompt: 'from random import randint\n\ndef task_func():\n    """Roll."""\n',
      canonical_solution: '    return randint(1, 6)\n',
      test: 'import unittest\nfrom unittest.mock import patch\nclass TestCases(unittest.TestCase):\n    @patch(__name__ + ".randint", return_value=9)\n    def test_loaded(self, _): self.assertEqual(task_func(), 9)\n    def test_then_fair(self): self.assertLess(task_func(), 7)\n',
    },
    right: fenced('def task_func():\n    return randint(1, 6)'),
    wrong: fenced('def task_func():\n    return 3'),
  },
  apps_not_wrapped: {
    format: 'APPS',
    line: {
      id: 2,
      question: 'List the even ones.',
      solutions: '["def evens(x): return [n for n in x if n % 2 == 0]"]',
      input_output: '{"fn_name": "evens", "inputs": [[[1, 2]], [[4, 3]]], "outputs": [[2], [4]]}',
    },
    right: fenced('def evens(x): return [n for n in x if not n & 1]'),
    wrong: fenced('def evens(x): return next(n for n in x if not n & 1)'),
  },
};
