const js = require('@eslint/js');
const globals = require('globals');
const typescript = require('typescript-eslint');

const FOLDERS = ['contracts', 'store', 'activities', 'workflows', 'workers', 'client'];

/** Lets `files` import only the listed top-level folders; docs/contributing.md has the table. */
function layer(files, allowed, { typesOnly = [], more = [] } = {}) {
  const patterns = FOLDERS.filter((folder) => !allowed.includes(folder)).map((folder) => ({
    regex: `^(\\.\\./)+${folder}(/|$)`,
    allowTypeImports: typesOnly.includes(folder),
    message: `${files} may import only ${allowed.join(', ')}.`,
  }));
  return {
    files: [files],
    rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns: [...patterns, ...more] }] },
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
  {
    files: FOLDERS.map((folder) => `${folder}/**/*.{ts,tsx}`),
    rules: { '@typescript-eslint/explicit-module-boundary-types': 'error' },
  },
  layer('contracts/**', ['contracts']),
  layer('store/**', ['store', 'contracts']),
  layer('activities/**', ['activities', 'contracts', 'store']),
  layer('workflows/**', ['workflows', 'contracts'], {
    typesOnly: ['activities'],
    more: [
      {
        regex: '^zod$|^node:|-schema$|/contracts/files/',
        allowTypeImports: true,
        message: 'Workflow code has no Node modules, and zod doubles its start cost.',
      },
    ],
  }),
  layer('workers/**', ['workers', 'workflows', 'activities', 'contracts', 'store']),
  layer('client/**', ['client', 'contracts', 'store']),
  layer('client/cli/local/**', FOLDERS),
);
