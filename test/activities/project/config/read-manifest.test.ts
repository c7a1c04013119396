import { writingPromptOf } from '../../../../activities/project/generation/build-messages';
import { readManifest } from '../../../../activities/project/config/read-manifest';
import { configWith, useScratchEnvironment } from './scratch-environment';

const environment = useScratchEnvironment();
const manifestOf = (properties: string, files = {}) =>
  readManifest(environment({ 'config.js': configWith(properties), ...files }));
const STEPS = "executablePrompts: [new MultiStepPrompt('./about', { 'step-2': [] })]";

test('fills in the defaults', async () => {
  expect(await manifestOf('')).toMatchObject({
    id: 'my-app-v2',
    client_side_framework: 'Vue.js',
    full_stack_framework: 'Vue.js',
    build_command: 'npm run build',
    serve_command: 'npm run start -- --port 0',
    test_command: null,
    skip_install: false,
    classify_prompts: false,
    repair_system_prompt: expect.stringContaining('Vue.js'),
    prompts: [{ name: 'todo', steps: [{ name: 'todo', step: null, text: 'A list.', context_globs: [] }] }],
  });
  expect((await manifestOf('packageManager: "pnpm"')).serve_command).toBe('pnpm run start --port 0');
});

test('renders variables, nested embeds and contextFiles, in any marked encoding', async () => {
  const { prompts } = await manifestOf('fullStackFramework: "A&B <c>"', {
    'system.md': "Rules.{{> contextFiles 'package.json' }}",
    'prompts/todo.md': Buffer.from(
      "\ufeff{{> contextFiles '**/*.{ts,html}, a.css' }}\r\n{{> embed file='../parts/a.md' who='é' }}\r\n\\{{ item }}",
      'utf16le',
    ),
    'parts/a.md': "\ufeff{{who}}{{#if shy}}!{{/if}} {{> embed file='deep/b.md' }}.",
    'parts/deep/b.md': '{{FULL_STACK_FRAMEWORK_NAME}} {{CLIENT_SIDE_FRAMEWORK_NAME}}',
  });
  expect(prompts[0].steps[0]).toMatchObject({
    text: 'é A&B <c> Vue.js.\n{{ item }}',
    context_globs: ['package.json', '**/*.{ts,html}', 'a.css'],
  });
});

test('orders steps by number', async () => {
  const files = {
    'about/step-10.md': 'c',
    'about/step-2.md': 'b',
    'about/step-1.md': 'a',
    'about/.DS_Store': '',
  };
  const [{ steps }] = (await manifestOf(STEPS, files)).prompts;
  expect(steps.map(({ name, text }) => `${name} ${text}`)).toEqual([
    'about-step-1 a',
    'about-step-2 b',
    'about-step-10 c',
  ]);
});

test('gives prompts unique, safe names, and runs one that is listed twice once', async () => {
  const { prompts } = await manifestOf(
    "executablePrompts: ['prompts/**/*.md', { path: 'prompts/[x] é.md' }]",
    {
      'prompts/hard/todo.md': 'a',
      'prompts/[x] é.md': 'b',
      'prompts/表.md': 'c',
    },
  );
  expect(prompts.map(({ name, config_entries }) => [name, config_entries])).toEqual([
    ['x-e', [0, 1]],
    ['hard-todo', [0]],
    ['prompts-todo', [0]],
    [expect.stringMatching(/^[\da-f]{8}$/), [0]],
  ]);
});

test("the digest follows the config's code and the project's files, and nothing else", async () => {
  const digestOf = async (files) =>
    (await manifestOf('sourceDirectory: "./app"', { 'app/a.js': '1', ...files })).digest;
  const digest = await digestOf({});
  expect(await digestOf({ 'app/node_modules/x.js': '', 'app/.git/HEAD': '' })).toBe(digest);
  expect(await digestOf({ 'app/a.js': '2' })).not.toBe(digest);
  expect(await digestOf({ 'config.js': configWith('sourceDirectory: "./app", skipInstall: true') })).not.toBe(
    digest,
  );
});

const prompt = (text: string) => ({ 'prompts/todo.md': text });
test.each([
  ['', prompt('a\n{{ user.name }}'), /todo\.md:2: no such variable "user\.name".*\\\{\{/],
  ['', prompt('{{constructor}}'), /no such variable "constructor"/],
  ['', prompt('{{#if TYPO}}a{{/if}}'), /no such variable "TYPO"/],
  ['', prompt('a\n\n<p style={{ color: 1 }}>'), /todo\.md:3: .*\\\{\{/],
  ['', prompt("{{> include 'a' }}"), /todo\.md:1: no such partial "include"/],
  ['', prompt("\n{{> embed file='no.txt' }}"), /todo\.md:2: embed: .*no\.txt: cannot be read/],
  ['', prompt('{{> contextFiles }}'), /contextFiles needs globs/],
  ['', prompt("{{> contextFiles '../*' }}"), /outside the project/],
  ['', prompt('A list\nof thi\0ngs to do.'), /todo\.md:2: has a NUL/],
  ['', prompt(' \n'), /todo\.md: is empty/],
  [
    '',
    { ...prompt("{{> embed file='a.txt' }}"), 'prompts/a.txt': "{{> embed file='todo.md' }}" },
    /cycle: .*todo\.md → .*a\.txt → .*todo\.md/,
  ],
  ['repairSystemPrompt: "no.md"', {}, /config\.js: repairSystemPrompt: .*no such file/],
  ['projectTemplate: "no"', {}, /config\.js: projectTemplate: .* is not a folder/],
  ['executablePrompts: ["no/*.md"]', {}, /executablePrompts\[0\]: no file matches no\/\*\.md/],
  ['executablePrompts: ["prompts/*"]', { 'prompts/todo.txt': 'a' }, /have the same name/],
  [STEPS, { 'about/step-2.md': 'a', 'about/notes.md': 'a' }, /notes\.md: each file/],
  [STEPS, { 'about/step-2.md': 'a', 'about/step-02.md': 'a' }, /are one step/],
  [STEPS, { 'about/step-1.md': 'a' }, /no such step "step-2".*There are step-1/],
])('refuses a bad environment, case %#', async (properties, files, message) => {
  await expect(manifestOf(properties, files)).rejects.toMatchObject({
    name: 'ConfigurationError',
    message: expect.stringMatching(message),
  });
});

test('blank values are not set, and later steps get the editing prompt', async () => {
  const properties = `buildCommand: '', sourceDirectory: '', testCommand: '', serveCommand: null, executor: null, packageManager: undefined,
    editingSystemPrompt: 'edit.md', promptTimeoutMinutes: 2, executablePrompts: [new MultiStepPrompt('steps')]`;
  const files = { 'edit.md': 'Edit.', 'steps/step-1.md': 'One.', 'steps/step-2.md': 'Two.' };
  const manifest = await readManifest(environment({ 'config.js': configWith(properties), ...files }));
  expect(manifest).toMatchObject({
    build_command: 'npm run build',
    source_directory: null,
    test_command: null,
    serve_command: null,
    timeout_seconds: 120,
  });
  expect(manifest.prompts[0].steps.map((step) => writingPromptOf(manifest, step))).toEqual([
    'Write well.',
    'Edit.',
  ]);
});
