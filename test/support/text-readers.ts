// Everything that reads a model's text or its program's output, for the property tests and the benchmark.
import { parseFiles } from '../../activities/project/generation/reply/parse-files';
import { checkCss } from '../../activities/project/ratings/built-in/check-css';
import { filesByType } from '../../activities/project/ratings/files-by-type';
import { findJsonValues } from '../../activities/project/ratings/rating-llm';
import { faultOfMachine, violationsOfModel } from '../../activities/project/workspace/blame';
import { findAddress } from '../../activities/project/workspace/check-page';
import { extractCode } from '../../activities/roles/extract-code';
import { parseReply } from '../../activities/roles/parse-reply';
import { stripReasoning } from '../../activities/roles/strip-reasoning';
import { firstDifference } from '../../activities/grading/programs/compare-output';
import { readReport } from '../../activities/grading/suites/read-report';
import { fenceText } from '../../contracts/quote-text';
import { splitParts } from '../../viewer/shared/split-parts';
import { isDuplicate } from '../../workflows/steps/design-problem';
import { findsFaults } from '../../workflows/steps/suite';

const PYTHON = { fences: ['python'], sign: String.raw`\b(print|stdout)\b` };
const VIOLATIONS = ['eval', 'inline', 'url'].map((kind) => ({ directive: 'script-src', kind, place: '' }));

const template = (types: Record<string, string>) => ({
  name: 'template',
  inputs: [],
  outputs: Object.entries(types).map(([name, type]) => ({ name, type, description: '' })),
});
const FIELDS = template({ items: 'list[str]', count: 'int', table: 'dict' });
const MARKED = { ...template({}), markers: { begin: '<code>', end: '</code>' } };
const rated = (filePath: string) => (code: string) => filesByType([{ filePath, code }]);

export const READERS: Record<string, (text: string) => unknown> = {
  reasoning: (text) => stripReasoning(text),
  function: (text) => extractCode(text, 'solution'),
  "function's body": (text) => extractCode(text, 'solution', { entry_point: 'f', completes: 'def f(n):' }),
  tests: (text) => extractCode(text, 'tests'),
  program: (text) => extractCode(text, 'solution', { program: PYTHON }),
  fields: (text) => [FIELDS, template({ table: 'dict' })].map((each) => parseReply(each, text)),
  markers: (text) => parseReply(MARKED, text),
  statement: (text) => isDuplicate(text, ['# Title']),
  review: (text) => findsFaults({ response: text, outputs: {} }),
  'project files': (text) => [parseFiles(text), fenceText(text, '')],
  script: rated('a.ts'),
  markup: rated('a.html'),
  styles: (text) => [rated('a.scss')(text), checkCss(text, 'a.css'), checkCss(text, 'a.scss')],
  'policy violations': (text) => violationsOfModel(VIOLATIONS, undefined, new Map([['a.js', text]])),
  "rater's JSON": (text) => findJsonValues(text),
  'build log': (text) => [faultOfMachine(text), findAddress(text, null)],
  "program's output": (text) => firstDifference(text, `${text} 1`, { tolerance: 1e-6 }),
  'test report': (text) => readReport({ output: text, limit: null, ending: '' }),
  'viewer parts': (text) => splitParts(text),
};

/** What the readers look for, and what they must get past. */
export const PIECES = [
  ...'\n\r\t \u2028"\'`\\#*-_=:;,.()[]{}<>/@&a0A',
  ...[
    '\n\n',
    '\r\n',
    '    ',
    '```',
    '```\n',
    '```python\n',
    '```js a.js\n',
    '~~~\n',
    '> ',
    '"""',
    "'''",
    '...',
  ],
  ...[
    'def solution(n):\n',
    'def f(n):',
    'def test_a():\n',
    'class Solution:\n',
    '    return n\n',
    'return ',
    'pass',
  ],
  ...[
    'import a\n',
    'from a import ',
    'x = 1\n',
    'print(input())\n',
    'for ',
    'global ',
    'f"{',
    'raise NotImplementedError',
  ],
  ...[
    '<think>',
    '</think>',
    '<answer>',
    '<|im_end|>',
    '</s>',
    '<|channel|>final',
    'analysis',
    '<code>',
    '</code>',
  ],
  ...[
    '[[ ## items ## ]]',
    '<items>',
    '</items>',
    'table: ',
    '## ',
    '**',
    'Verdict',
    'The fix is:\n',
    '"outputFiles":[',
  ],
  ...[
    '/*',
    '*/',
    '//',
    '<!--',
    '<a ',
    '<script>',
    '<style',
    'url(',
    'a{color:',
    '@Component({',
    ' on',
    'eval',
  ],
  ...['sh: 1: a: not found\n', 'npm ', 'ELIFECYCLE', 'Cannot find package ', 'local', 'http://a:1/', '\x1b['],
];
