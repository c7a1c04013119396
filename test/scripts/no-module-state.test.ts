import { spawnSync } from 'node:child_process';
import { PACKAGE_ROOT } from '../../formats/folders';

const ALLOWED = [
  "import { LIMITS } from './limits';",
  "const NAMES = ['a'];",
  "const TABLE = new Map([['a', { count: 1 }]]);",
  'const WORD = /a/g;',
  "function read() { return [TABLE.get('a'), [...NAMES].sort(), 'a'.match(WORD)]; }",
  'function own(NAMES) { let count = 0; count++; NAMES.push(count); Object.assign({}, LIMITS); }',
];
const REFUSED = [
  'let count = 0;',
  'export var last;',
  'const cache = new Map<string, string>();',
  'export const seen = [] as string[];',
  'const byName = {};',
  'class Counter { static count = 0; }',
  "function add() { NAMES.push('b'); }",
  "function put() { TABLE.set('b', { count: 2 }); }",
  'function raise() { LIMITS.most++; }',
  'function drop() { delete LIMITS.most; }',
  'function merge() { Object.assign(LIMITS, { most: 1 }); }',
  'function patch() { globalThis.Error = TypeError; }',
  "function find() { return WORD.test('a'); }",
];

test.each(['workflows', 'contracts'])('ESLint refuses state in a module of %s/', (folder) => {
  const lines = [...ALLOWED, ...REFUSED];
  const { stdout } = spawnSync(
    'node_modules/.bin/eslint',
    ['--format', 'json', '--stdin', '--stdin-filename', `${folder}/sample.ts`],
    { cwd: PACKAGE_ROOT, input: lines.join('\n'), encoding: 'utf8' },
  );
  const found = JSON.parse(stdout)[0].messages.filter(({ ruleId }) => ruleId === 'prismflow/no-module-state');
  expect(found.map(({ line }) => lines[line - 1])).toEqual(REFUSED);
});
