import fc from 'fast-check';
import { fenceText } from '../../../../contracts/quote-text';
import { FILE_LIMITS, parseFiles } from '../../../../activities/project/generation/reply/parse-files';

const F = '```';
const block = (info: string, code = 'a();\n') => `${F}${info}\n${code}${F}\n`;
const read = (reply: string) =>
  Object.fromEntries(parseFiles(reply).files.map((file) => [file.filePath, file.code]));
const json = JSON.stringify({ outputFiles: [{ filePath: 'src/a.js', code: 'a();\n' }] }, null, 2);

test.each([
  ...[
    'js src/a.js',
    'js:src/a.js',
    'src/a.js',
    'js title="src/a.js"',
    "js filename='src/a.js' {1,3}",
    'js file=src/a.js',
    'js [src/a.js]',
    'js ./src/a.js',
    'js src\\a.js',
    '{js path=src/a.js}',
    'js File: src/a.js',
  ].map((info) => block(info)),
  ...[
    '### src/a.js',
    '**src/a.js**',
    '`src/a.js`:',
    'File: src/a.js',
    '**File:** `src/a.js`',
    '## 2. `src/a.js` (new)\n',
    '### 📄 src/a.js',
    '--- src/a.js ---',
    'Now update `src/a.js`:',
    '### Step 1: Create src/a.js\nIt starts the app.',
  ].map((label) => `${label}\n${block('js')}`),
  ...['// src/a.js', '/* File: src/a.js */', '// filepath: src/a.js'].map((line) =>
    block('js', `${line}\na();\n`),
  ),
  `**a.js**\n${block('js', '// src/a.js\na();\n')}`,
  `1. **src/a.js**\n   ${F}js\n   a();\n   ${F}`,
  '~~~js src/a.js\na();\n~~~',
  `${F}js src/a.js\na();`,
  `${F}js src/a.js\na();${F}\nDone.`,
  `<think>\n${F}js b.js\nb\n</think>${block('js src/a.js')}`,
  `A draft:\n${block('js b.js')}</think>\n${block('js src/a.js')}`,
  block('js src/a.js', 'old\n') + block('js ./src/a.js'),
  json,
  `Here {it} is:\n${block('json', `${json}\n`)}Done.`,
  `I use "outputFiles": [] like so. ${json} Enjoy!`,
])('reads %j', (reply) => expect(read(reply)).toEqual({ 'src/a.js': 'a();\n' }));

test.each([
  block('js'),
  block('js', '// console.log\na();\n'),
  `### Vue.js\n${block('js')}`,
  `**src/a.js**\n${block('bash', 'node src/a.js\n')}`,
  `Run \`build.sh\`:\n${block('sh', './build.sh\n')}`,
  `\`a.js\` prints:\n${block('text')}`,
  block('bash title="Terminal"'),
  `<think>\n${block('js a.js')}`,
])('finds no file in %j', (reply) => expect(parseFiles(reply)).toEqual({ files: [], refused: [] }));

test.each([
  ['README.md', `# App\n\n${block('bash', 'npm start\n')}\nOr:\n${block('', 'npm test\n')}`],
  ['doc.js', `const doc = \`\n${block('js x.js')}${block('')}\`;\n`],
  ['tags.html', '<think>\nkept\n</think>\n'],
  ['crlf.js', 'a(\r\n  1\r\n'],
  ['empty.css', ''],
  ['app/(shop)/[id]/+page.svelte', '<p>\n'],
])('keeps %s as it was written', (path, code) => {
  const reply = `${block(path, code)}\nThen:\n\n${block('', 'npm start\n')}\n**b.js**\n${block('')}`;
  expect(read(reply)).toEqual({ [path]: code, 'b.js': 'a();\n' });
});

test('a file that was never closed ends where the next begins', () => {
  const reply = `${F}js a.js\na();\n${F}js b.js\nb();\n### c.js\n${block('js')}`;
  expect(read(reply)).toEqual({ 'a.js': 'a();\n', 'b.js': 'b();\n', 'c.js': 'a();\n' });
});

test('says why each file is refused, and keeps the rest', () => {
  const cutOff = '{"outputFiles":[{"filePath":"a.js","code":"]}\\""},{"filePath":"b.js","code":"b(';
  const blocks = ['js ../a.js', 'js:/a.js', 'json package.json', 'diff c.js'].map((info) => block(info));
  const { files, refused } = parseFiles(blocks.join('') + cutOff);
  expect(files).toEqual([{ filePath: 'a.js', code: ']}"' }]);
  expect(refused.map(({ filePath }) => filePath)).toEqual([
    '../a.js',
    '/a.js',
    'package.json',
    'c.js',
    'b.js',
  ]);
});

test('caps the count and size of files', () => {
  const many = Array.from({ length: FILE_LIMITS.count + 1 }, (_, index) => block(`js ${index}.js`));
  const { files, refused } = parseFiles(block('big.js', 'a\n'.repeat(FILE_LIMITS.fileBytes)) + many.join(''));
  expect(files).toHaveLength(FILE_LIMITS.count);
  expect(refused.map(({ filePath }) => filePath)).toEqual(['big.js', '200.js']);
});

test('reads back any files that are fenced as ours are, or given as JSON', () => {
  const piece = fc.constantFrom(
    F,
    '`',
    '~~~',
    '\n',
    '\n',
    ' ',
    'js',
    ' b.js',
    '// c.js',
    '"',
    '\\',
    '}',
    '<think>',
  );
  const code = fc.array(piece, { maxLength: 40 }).map((pieces) => `${pieces.join('')}\n`);
  const path = fc.constantFrom('a.js', 'src/b.css', 'README.md', '__proto__/c.html');
  const lists = fc.uniqueArray(fc.record({ filePath: path, code }), { selector: (file) => file.filePath });
  fc.assert(
    fc.property(lists, (files) => {
      const fenced = files.map((file) => fenceText(file.code, `text ${file.filePath}`)).join('\n\nNext:\n');
      expect(parseFiles(fenced).files).toEqual(files);
      expect(parseFiles(JSON.stringify({ outputFiles: files })).files).toEqual(files);
    }),
    { seed: 1, numRuns: 1000 },
  );
});
