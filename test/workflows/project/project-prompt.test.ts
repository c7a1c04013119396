import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../../formats/folders';
import { until, workspace } from '../../support/cli';
import { browserPath } from '../../support/launch-browser';
import { startScriptedProvider } from '../../support/scripted-provider';
import { useSharedServers } from '../../support/shared-servers';

const PROJECT = ['project', '--env', 'env/config.js'];
const file = (filePath, code) => JSON.stringify({ outputFiles: [{ filePath, code }] });
const servers = useSharedServers();
let provider, user, replies;

beforeAll(
  async () =>
    (provider = await startScriptedProvider((call) =>
      typeof replies === 'function' ? replies(call) : replies[call.index],
    )),
);
afterAll(() => provider.close());
beforeEach(async () => {
  provider.calls.length = 0;
  user = workspace({ OPENAI_BASE_URL: provider.url, PRISMFLOW_CHROMIUM: await browserPath(), ...servers });
});
afterEach(() => user.close());

/** A project with no dependencies, whose build checks app.js and whose tests want it to export 2. */
function writeEnvironment(properties = '') {
  user.write(
    'env/config.js',
    `import { getBuiltInRatings, MultiStepPrompt, RatingKind } from 'prismflow';
    export default {
      displayName: 'Tiny', clientSideFramework: 'vanilla', sourceDirectory: 'project',
      generationSystemPrompt: 'system.md', executablePrompts: [new MultiStepPrompt('steps')],
      ratings: getBuiltInRatings().filter(({ kind }) => kind === RatingKind.PER_BUILD),
      buildCommand: 'node --check app.js', testCommand: 'node check.js', serveCommand: 'node serve.js',
      ${properties}
    };`,
  );
  user.write('env/system.md', 'The secret recipe is marmalade.');
  user.write('env/steps/step-2.md', 'Write app.js.');
  user.write('env/steps/step-10.md', 'Add more.js.');
  user.write('env/project/check.js', "require('assert').equal(require('./app.js'), 2);");
  const page = '<html lang=en><title>A</title><main><h1>A</h1></main>';
  user.write(
    'env/project/serve.js',
    `require('http').createServer((_, out) => out.setHeader('content-type', 'text/html').end('${page}')).listen(0);`,
  );
}

test('the shipped Vite example runs from its recording, with a real build, one repair and a real browser', async () => {
  const example = join(PACKAGE_ROOT, 'examples/project');
  const args = [
    '--env',
    `${example}/config.js`,
    '--replay',
    `${example}/example.recording.json`,
    '--out',
    'out',
    '--enable-auto-csp',
  ];
  const { results } = await user.json(['project', ...args]);

  expect(results).toMatchObject([
    { prompt: 'word-counter', build: 'success', repair_attempts: 1 },
    { prompt: 'tip-calculator-step-1', build: 'success', repair_attempts: 0 },
    { prompt: 'tip-calculator-step-2', build: 'success', repair_attempts: 0 },
  ]);
  const skipped = results.flatMap(({ ratings }) => ratings).filter(({ state }) => state === 'skipped');
  expect(new Set(skipped.map(({ message }) => message))).toEqual(
    new Set(['No generated file matches its filter.']),
  );
  expect(results[0].score).toBeLessThan(results[1].score);
  const kept = (step) =>
    readFileSync(join(user.folder, `out/projects/tip-calculator-step-${step}/src/main.js`), 'utf8');
  expect([kept(1).includes('People'), kept(2).includes('People')]).toEqual([false, true]);
  expect(existsSync(join(example, 'project/node_modules'))).toBe(false);
  expect(provider.calls).toEqual([]);
}, 600_000);

test('builds and tests are repaired from their output, and a worker killed between steps loses nothing', async () => {
  writeEnvironment('classifyPrompts: true');
  const code = ['module.exports = (', 'module.exports = 1', 'module.exports = 2'];
  replies = [...code.map((each) => file('app.js', each)), { hang: true }, file('more.js', '// more')];
  const command = [...PROJECT, '--max-test-repairs', '1', '--out', 'out'];
  const first = user.start(command);
  await until(() => provider.calls.length === 4);
  first.kill('SIGKILL');
  await first.done;

  const { id, results } = await user.json(command);
  expect(results).toMatchObject([
    { step: 2, build: 'success', repair_attempts: 1, test_repair_attempts: 1 },
    { step: 10, build: 'success', repair_attempts: 0, test_repair_attempts: 0 },
  ]);
  expect(provider.calls).toHaveLength(5);
  expect(provider.calls[1].prompt).toContain('SyntaxError');
  expect(provider.calls[2].prompt).toContain('AssertionError');
  expect(provider.calls[4].prompt).toContain('module.exports = 2');

  const { stdout: recording } = await user.run(['export', id]);
  const { stdout: history } = await user.run(['history', `${id}-p1-m1`]);
  expect(recording + history + readFileSync(join(user.folder, 'out/results.jsonl'))).not.toContain(
    'marmalade',
  );
  user.write('recording.json', recording);
  const replayed = await user.json([...command, '--replay', 'recording.json']);
  expect(replayed.results.map(({ score }) => score)).toEqual(results.map(({ score }) => score));
}, 400_000);

test("a build that stays broken is scored, and a provider's refusal is not", async () => {
  writeEnvironment();
  replies = [file('app.js', '('), { status: 400, body: { error: { message: 'No' } } }];
  const { status, stdout } = await user.run([...PROJECT, '--max-build-repairs', '0', '--json']);

  expect(JSON.parse(stdout).results).toMatchObject([
    { build: 'error', repair_attempts: 0, score: expect.any(Number) },
    { build: null, score: null },
  ]);
  expect(status).toBe(1);
});

test.each([
  ['packageManager: "bun"', [], 'packageManager'],
  ['', ['--prompt-filter', 'nope'], 'There are: steps'],
  ['', ['--model', 'gpt'], 'PROVIDER/NAME'],
])('%j with %j is refused before any call', async (properties, flags, cause) => {
  writeEnvironment(properties);
  expect(await user.run([...PROJECT, ...flags])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(cause),
  });
  expect(provider.calls).toEqual([]);
});

test('a filtered prompt keeps its own ratings', async () => {
  const example = join(PACKAGE_ROOT, 'examples/project');
  const args = ['--env', `${example}/config.js`, '--replay', `${example}/example.recording.json`];
  const { results } = await user.json(['project', ...args, '--prompt-filter', 'TIP', '--limit', '1']);
  expect(results.map(({ ratings }) => ratings.some(({ id }) => id === 'no-alerts'))).toEqual([false, true]);
}, 600_000);

test('two commands that share a data folder each keep their own limits', async () => {
  writeEnvironment(
    "serveCommand: null, buildCommand: 'node app.js 2>&1 || test ! -f app.js', testCommand: ''",
  );
  const large = file('app.js', 'require("fs").writeFileSync("big", Buffer.alloc(2 ** 23))');
  let release;
  const bothAsked = new Promise((resolve) => (release = resolve));
  replies = () => (provider.calls.length > 1 && release(), bothAsked.then(() => large));
  const run = (id, env) => user.json([...PROJECT, '--id', id, '--max-build-repairs', '0'], env);
  const strict = run('strict', { PRISMFLOW_PROJECT_DISK_MIB: '4' });
  await until(() => provider.calls.length);
  const builds = (await Promise.all([strict, run('usual', {})])).map(({ results }) =>
    results.map(({ build }) => build),
  );
  expect(builds).toEqual([
    ['error', 'error'],
    ['success', 'success'],
  ]);
  expect((await user.run([...PROJECT, '--id', 'strict', '--max-build-repairs', '0'])).stderr).toContain(
    'changed: PRISMFLOW_PROJECT_DISK_MIB',
  );
});

test('a web-codegen-scorer config compares two models, repairs accessibility, and charges for unsafe code', async () => {
  user.write(
    'env/config.js',
    `import { axeRating, EvalPrompt, RatingCategory, safetyWebRating } from 'web-codegen-scorer';
    export default {
      displayName: 'Tiny', id: '', clientSideFramework: 'vanilla', sourceDirectory: 'project', projectTemplate: '', mcpServers: null,
      generationSystemPrompt: 'system.md', executablePrompts: ['one', 'two'].map((name) => new EvalPrompt(name, 'Write {{a}} page.')),
      ratings: [axeRating, safetyWebRating], buildCommand: 'true', serveCommand: 'node serve.js', promptTimeoutMinutes: 30,
      categoryOverrides: { [RatingCategory.LOW_IMPACT]: { name: 'Unused', maxPoints: 110 } },
      augmentGeneratedFile: ({ code }) => '<html lang=en><title>A</title><main><h1>A</h1>' + code + '</main>',
    };`,
  );
  user.write('env/system.md', 'Write.');
  user.write(
    'env/project/serve.js',
    "require('http').createServer((_, out) => require('fs').readFile('index.html', (_, page) => out.end(page))).listen(0);",
  );
  replies = ({ model, prompt }) =>
    file(
      'index.html',
      model === 'unsafe'
        ? '<script>eval(location.hash)</script>'
        : prompt.includes('image-alt')
          ? '<p>A</p>'
          : '<img src="a.png">',
    );
  const models = ['--model', 'openai/blind', '--model', 'openai/unsafe'];
  const { runs, results, differences, warnings } = await user.json([
    ...PROJECT,
    ...models,
    '--max-test-repairs',
    '1',
  ]);

  // Of 200 points: 30 × 10% × 0.5 for the repair, and 60 × 50% × 0.1 for the eval.
  expect(results.map(({ score }) => score)).toEqual([99.25, 99.25, 98.5, 98.5]);
  expect(
    runs.map(({ rating_model, checks }) => [
      rating_model,
      checks.security.failed,
      checks.accessibility.passed,
    ]),
  ).toEqual([
    ['openai/blind', 0, 2],
    ['openai/blind', 2, 2],
  ]);
  expect([differences, warnings]).toMatchObject([[{ mean_difference: -0.75, low: -90.6, high: 89.1 }], []]);
  expect(provider.calls[0].prompt).toBe('Write {{a}} page.');
}, 400_000);
