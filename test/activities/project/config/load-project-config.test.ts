import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { loadProjectConfig } from '../../../../activities/project/config/load-project-config';
import { configWith, PROPERTIES, useScratchEnvironment } from './scratch-environment';

const environment = useScratchEnvironment();
const ESM = configWith('ratings: getBuiltInRatings()');
const COMMON_JS = `const { getBuiltInRatings } = require('prismflow');
module.exports = { ${PROPERTIES}, ratings: getBuiltInRatings(), id: require('node:path').basename(__filename) };`;

test.each([
  ['config.js', ESM, 'commonjs'],
  ['config.js', ESM, 'module'],
  ['config.mjs', ESM, 'commonjs'],
  ['config.js', COMMON_JS, 'commonjs'],
  ['config.js', COMMON_JS, 'module'],
  ['config.cjs', COMMON_JS, 'module'],
  ['config.ts', `import { ProjectConfig } from 'prismflow'; let unused: ProjectConfig;\n${ESM}`, 'module'],
])('loads %s, case %#', async (name, code, type) => {
  const config = await loadProjectConfig(
    environment({ [name]: code, 'package.json': `{"type":"${type}"}` }, name),
  );
  expect(config.ratings).toHaveLength(13);
  expect(config.mcpServers).toEqual([]);
});

test('keeps packages, top-level await and the place of each file', async () => {
  const path = environment({
    'config.js': configWith(
      'mcpServers: [{ name: "n", command: "c", args: [esm, cjs, await Promise.resolve(import.meta.dirname), ...places, old] }]',
      `import esm from 'only-esm'; import { cjs } from 'only-cjs';
       import { places } from './my lib/places.js'; import old from './my lib/old.cjs';`,
    ),
    'my lib/places.js': `import { createRequire } from 'node:module'; import { fileURLToPath } from 'node:url';
      const require = createRequire(import.meta.url); const __filename = fileURLToPath(import.meta.url);
      export const places = [__filename, require('./data.json'), fileURLToPath(import.meta.resolve('./x'))];`,
    'my lib/data.json': '"data"',
    'my lib/old.cjs': `module.exports = require('only-cjs').cjs + __dirname + require.resolve('./data.json');`,
    'node_modules/only-esm/package.json': '{"type":"module","exports":{"import":"./main.js"}}',
    'node_modules/only-esm/main.js': 'export default await "esm";',
    'node_modules/only-cjs/index.js': 'exports.cjs = "cjs";',
  });
  const lib = join(dirname(path), 'my lib');
  const args = [
    'esm',
    'cjs',
    dirname(path),
    `${lib}/places.js`,
    'data',
    `${lib}/x`,
    `cjs${lib}${lib}/data.json`,
  ];
  expect((await loadProjectConfig(path)).mcpServers).toEqual([{ name: 'n', command: 'c', args, env: {} }]);
});

test('loads anew only after an edit, and gives a run the version that it started with', async () => {
  const path = environment({
    'config.js': configWith('id', "import id from './id.js';"),
    'id.js': 'export default "one"',
  });
  const first = await loadProjectConfig(path);
  expect(await loadProjectConfig(path)).toBe(first);
  writeFileSync(join(dirname(path), 'id.js'), 'export default "two"');
  expect((await loadProjectConfig(path)).id).toBe('two');
  expect(await loadProjectConfig(path, first.digest)).toBe(first);
  await expect(loadProjectConfig(path, 'another')).rejects.toThrow('has changed since this run started');
});

test('applies ratingOverrides', async () => {
  const code = configWith(
    "ratings: [rating('a', () => {})], ratingOverrides: { a: { scoreReduction: '5%' } }",
  );
  const { ratings } = await loadProjectConfig(environment({ 'config.js': code }));
  expect(ratings).toMatchObject([{ id: 'a', scoreReduction: '5%', category: 'low-impact' }]);
});

test.each([
  ['\n\nexport default {;', /config\.js:3: /],
  ['// a comment\n\nthrow new Error("no"); export {};', /config\.js:3: no$/],
  ['export const config = {};', /config\.js: must export the config/],
  [
    "import { LocalExecutor } from 'prismflow'; export default LocalExecutor;",
    /prismflow has no LocalExecutor/,
  ],
  ["import 'absent';", /config\.js: Could not resolve "absent"/],
  [configWith('displayName: undefined'), /config\.js: displayName: is required/],
  [configWith('testComand: "x"'), /testComand: is not a known key; did you mean testCommand/],
  [configWith('executor: {}'), /executor: .* does not support/],
  [configWith('packageManager: "bun"'), /packageManager: must be one of npm, pnpm, yarn/],
  [configWith('ratings: getBuiltInRatings'), /ratings: must be a list/],
  [configWith('ratings: [rating("a", 1)]'), /ratings\[0\]\.rate: must be a function/],
  [configWith('ratings: [rating("a", () => 1, { kind: RatingKind.PER_FILE })]'), /\.filter: is required/],
  [
    configWith('ratings: [rating("a", () => 1, { scoreReduction: 30 })]'),
    /scoreReduction: must be a percentage/,
  ],
  [
    configWith('executablePrompts: [{ path: "a", ratings: [rating("a")] }]'),
    /executablePrompts\[0\]\.ratings\[0\]\.rate/,
  ],
  [configWith('executablePrompts: [3]'), /executablePrompts\[0\]: must be text or an object/],
  [configWith('ratingOverrides: { b: {} }'), /ratingOverrides\.b: no such rating/],
  [configWith('mcpServers: [{ name: "a" }]'), /mcpServers\[0\]\.command: is required/],
])('refuses a bad config, case %#', async (code, message) => {
  await expect(loadProjectConfig(environment({ 'config.js': code }))).rejects.toMatchObject({
    name: 'ConfigurationError',
    message: expect.stringMatching(message),
  });
});
