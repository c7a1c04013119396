const js = require('@eslint/js');
const globals = require('globals');
const typescript = require('typescript-eslint');

/** What each top-level folder may import besides itself; docs/contributing.md has the same table. */
const LAYERS = {
  cli: {
    uses: ['api', 'report', 'client', 'workers', 'workflows', 'activities', 'store', 'formats', 'contracts'],
  },
  api: { uses: ['client', 'report', 'formats', 'contracts'] },
  viewer: { uses: ['contracts'], types: ['report'] },
  report: { uses: ['client', 'store', 'formats', 'contracts'] },
  client: { uses: ['store', 'formats', 'contracts'] },
  workers: { uses: ['workflows', 'activities', 'store', 'formats', 'contracts'] },
  workflows: {
    uses: ['contracts'],
    types: ['activities'],
    barred: {
      regex: '^zod$|^node:|-schema$|/contracts/digest$',
      message: 'Workflow code has no Node modules, and zod doubles its start cost.',
    },
  },
  activities: { uses: ['store', 'formats', 'contracts'] },
  store: { uses: ['contracts'] },
  formats: { uses: ['contracts'] },
  contracts: { uses: [], barred: { regex: '^node:(?!crypto$)', message: 'Contracts do no I/O.' } },
};

function layer([folder, { uses, types = [], barred }]) {
  const others = Object.keys(LAYERS).filter((other) => other !== folder && !uses.includes(other));
  const allowed = [...uses, ...types.map((other) => `types of ${other}`)].join(', ') || 'nothing of ours';
  const message = `${folder}/ may import ${allowed}.`;
  const patterns = others.map((other) => ({
    regex: `^(\\.\\./)+${other}/`,
    allowTypeImports: types.includes(other),
    message,
  }));
  if (barred) patterns.push({ ...barred, allowTypeImports: true });
  return {
    files: [`${folder}/**/*.{ts,tsx}`],
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-restricted-imports': ['error', { patterns }],
      // The rule above does not see import().
      'no-restricted-syntax': [
        'error',
        { selector: `ImportExpression[source.value=/^(\\.\\.\\x2f)+(${others.join('|')})\\x2f/]`, message },
      ],
    },
  };
}

module.exports = typescript.config(
  { ignores: ['**/dist/', '.prismflow/', '.venv/'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }] },
  },
  { files: ['**/*.js'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  { files: ['test/**'], languageOptions: { globals: globals.jest } },
  Object.entries(LAYERS).map(layer),
);
