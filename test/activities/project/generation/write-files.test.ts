import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createChat } from '../../../../activities/project/generation/chat';
import { createWriteFiles, MAX_ROUNDS } from '../../../../activities/project/generation/write-files';
import { toRecording } from '../../../../client/export-recording';
import { recordingSchema } from '../../../../contracts/recording-schema';
import { useScratchFiles } from '../../../support/scratch-files';
import { activity, until, useRedisAndProviders } from '../../roles/role-call-harness';

const scratch = useScratchFiles();
const REPLY = '```js a.js\na();\n```';
const FILES = [{ filePath: 'a.js', code: 'a();\n' }];
const docs = { name: 'docs', command: process.execPath, args: [join(__dirname, 'mcp-server.js')], env: {} };
const use = (name, input = '{}') => ({ type: 'function', function: { name, arguments: input } });
const thenReply =
  (...tool_calls) =>
  ({ messages }) =>
    messages.length === 2 ? { tool_calls } : REPLY;
const toolAnswers = ({ messages }) =>
  messages.filter(({ role }) => role === 'tool').map(({ content }) => content);

const start = useRedisAndProviders();

async function setUp(script, mcpServers = [], { project = {}, toolTimeoutMs = 60_000 } = {}) {
  const { provider, store } = await start(script);
  const { redis, sessions, blobs } = store;
  const config = {
    displayName: 'T',
    clientSideFramework: 'vanilla',
    ratings: [],
    generationSystemPrompt: 'system.md',
    executablePrompts: ['todo.md'],
    sourceDirectory: 'project',
    mcpServers,
  };
  const folder = scratch({
    'config.mjs': `export default ${JSON.stringify(config)};`,
    'system.md': 'S',
    'todo.md': 'T',
  });
  mkdirSync(join(folder, 'project'));
  for (const [name, code] of Object.entries({ 'package.json': '{}', ...project }))
    writeFileSync(join(folder, 'project', name), code);
  const manifest_ref = await blobs.putJson({
    config_path: join(folder, 'config.mjs'),
    project_template: null,
    source_directory: 'project',
    generation_system_prompt: 'Classified generation.',
    repair_system_prompt: 'Classified repair.',
    classify_prompts: true,
    prompts: [
      { steps: [{ name: 'todo', text: 'Make a list.', context_globs: ['./**/*.{js,md,png}', '!skip.js'] }] },
    ],
  });
  const model = { model_provider: 'local', model_name: 'm', api_base: provider.url, model_params: {} };
  const access = { session_id: 's', model };
  const chat = createChat({ ...store, env: {} });
  const writeFiles = createWriteFiles({ blobs, chat, redis, env: {}, toolTimeoutMs });
  const write = (changes = {}, environment = activity()) =>
    environment.run(writeFiles, {
      manifest_ref,
      prompt_index: 0,
      step_index: 0,
      access,
      files: [],
      ...changes,
    });
  const serversEnd = () =>
    until(() => !readFileSync(join(folder, 'pids'), 'utf8').trim().split('\n').some(isRunning));
  return { write, chat, access, calls: provider.calls, redis, sessions, blobs, folder, serversEnd };
}

function isRunning(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

test('a repair is sent the task, the files and the log, and no classified system prompt is stored', async () => {
  const project = {
    'a.js': 'replaced',
    'b.md': '```\nb\n```',
    'c.png': Buffer.from([0, 255]),
    'big.js': 'x'.repeat(300_000),
    'skip.js': '',
  };
  const { write, calls, sessions } = await setUp(() => REPLY, [], { project });
  const written = await write({ files: FILES, repair: { of: 'build', log: 'Bad token', number: 2 } });
  expect(written).toMatchObject({ files: FILES, refused: [], flags: [], tool_calls: [] });
  const [{ system, prompt, body }] = calls;
  expect(system).toMatch(/^Classified repair\.\n\n# How to reply/);
  for (const part of [
    'Make a list.',
    '````md b.md\n```\nb\n```\n````',
    REPLY,
    'c.png (not text), big.js (no room)',
    'Bad token',
  ])
    expect(prompt).toContain(part);
  expect(prompt).not.toMatch(/replaced|skip\.js|package\.json/);
  expect(body.tools).toBeUndefined();
  const stored = await sessions.calls('s');
  expect(stored).toMatchObject([{ turn: 'todo/repair-build-2#1', role: 'project_repairer', prompt }]);
  expect(JSON.stringify([stored, await sessions.histories('s')])).not.toContain('Classified');
});

test('an image is sent, and not stored', async () => {
  const { chat, access, calls, sessions } = await setUp(() => 'Nice.');
  const content = [
    { type: 'text', text: 'Rate.' },
    { type: 'image_url', image_url: { url: 'data:image/png;base64,AAAA' } },
  ];
  await activity().run(chat, {
    access,
    turn: 'rate#1',
    role: 'rater',
    messages: [{ role: 'user', content }],
  });
  expect(calls[0].prompt).toEqual(content);
  expect((await sessions.histories('s')).rater.history).toEqual([{ prompt: 'Rate.', response: 'Nice.' }]);
});

test('a conversation with tools is paid for once, exported, replayed and deleted', async () => {
  const { redis, write, access, calls, sessions, blobs, serversEnd } = await setUp(
    thenReply(use('docs_search', '{"query":"lists"}')),
    [docs],
  );
  const expected = {
    files: FILES,
    flags: [],
    tool_calls: [{ server: 'docs', tool: 'docs.search', is_error: false }],
  };
  expect(await write()).toMatchObject(expected);
  expect(toolAnswers(calls[1])).toEqual([expect.stringMatching(/^lists 0\./)]);
  expect(await write()).toMatchObject({ ...expected, working_ms: 0 });
  const recording = recordingSchema.parse(
    toRecording('s', { environment: 'project', request: {} }, await sessions.calls('s')),
  );
  expect(recording.replies.map(({ turn }) => turn)).toEqual(['todo/generate#1', 'todo/generate#2']);
  const recording_ref = await blobs.putJson(recording);
  expect(await write({ access: { ...access, session_id: 'replay', recording_ref } })).toMatchObject(expected);
  expect(calls).toHaveLength(2);
  await sessions.deleteSession('s');
  expect(await redis.keys('prismflow:tool-results:*')).toEqual(['prismflow:tool-results:replay']);
  await serversEnd();
});

test("a tool's faults go back to the model as bounded text", async () => {
  const script = thenReply(
    use('no such'),
    use('fail', '{"a":'),
    use('fail', '[]'),
    use('fail'),
    use('large', '{"mib":3}'),
    use('large', '{"mib":17}'),
    use('docs_search', { query: 'still here' }),
  );
  const { write, calls } = await setUp(script, [docs]);
  expect((await write()).files).toEqual(FILES);
  const answers = toolAnswers(calls[1]);
  const patterns = [
    /no tool "no_such".*docs_search/,
    /not valid JSON/,
    /JSON object/,
    /It broke/,
    /left out/,
    /over 16 MiB/,
    /^still here/,
  ];
  expect(answers).toEqual(patterns.map((pattern) => expect.stringMatching(pattern)));
  expect(answers.join().length).toBeLessThan(22_000);
  const sentBack = calls[1].messages[2].tool_calls;
  expect(sentBack[1].function.arguments).toBe('{}');
  expect(new Set(sentBack.map(({ id }) => id)).size).toBe(7);
});

test('a tool that hangs is given up on', async () => {
  const { write, calls } = await setUp(thenReply(use('hang')), [docs], { toolTimeoutMs: 100 });
  expect((await write()).files).toEqual(FILES);
  expect(toolAnswers(calls[1])[0]).toMatch(/timed out/);
});

test("servers have distinct tool names, and their own variables but not the worker's", async () => {
  const other = { ...docs, name: 'my other', env: { COLOUR: 'teal', DOCS_TOKEN: 'a-secret-value' } };
  const { write, calls } = await setUp(thenReply(use('my_other_variables')), [docs, other]);
  await write();
  expect(calls[0].body.tools.map((tool) => tool.function.name)).toEqual(
    expect.arrayContaining(['docs_fail', 'my_other_fail']),
  );
  const { HOME, LOGNAME, PATH, SHELL, TERM, USER, ...rest } = JSON.parse(toolAnswers(calls[1])[0]);
  expect(rest).toEqual({ COLOUR: 'teal', DOCS_TOKEN: '[key]' });
});

test('the last round forbids tools, and the loop ends even if the model insists', async () => {
  const { write, calls } = await setUp(() => ({ tool_calls: [use('fail')] }), [docs]);
  const { files, flags, tool_calls } = await write();
  expect([files, flags, tool_calls.length]).toEqual([[], ['empty'], MAX_ROUNDS - 1]);
  expect(calls.map(({ body }) => body.tool_choice)).toEqual([...Array(MAX_ROUNDS - 1), 'none']);
  expect(calls.at(-1).prompt).toMatch(/Reply now/);
});

test.each([
  [{ command: './missing', args: [] }, /"bad" could not start: .*ENOENT/],
  [
    { args: ['-e', 'console.error("No licence."); process.exit(2)'] },
    /"bad" could not start: .*code 2.*No licence/,
  ],
])('a server that cannot start is named before any call: %j', async (changes, message) => {
  const { write, calls } = await setUp(() => REPLY, [docs, { ...docs, name: 'bad', ...changes }]);
  await expect(write()).rejects.toMatchObject({
    name: 'ConfigurationError',
    message: expect.stringMatching(message),
  });
  expect(calls).toHaveLength(0);
});

test('a server that dies is an error, and the paid round is kept', async () => {
  const { write, sessions, serversEnd } = await setUp(thenReply(use('die')), [docs]);
  await expect(write()).rejects.toThrow('"docs" exited with code 3');
  expect(await sessions.calls('s')).toHaveLength(1);
  await serversEnd();
});

test('a cancel stops the servers, and stores no result for the tool that it interrupts', async () => {
  const { redis, write, folder, serversEnd } = await setUp(thenReply(use('hang')), [docs]);
  const environment = activity();
  const writing = write({}, environment);
  await Promise.race([writing, until(() => existsSync(join(folder, 'hanging')))]);
  environment.cancel();
  await expect(writing).rejects.toMatchObject({ name: 'CancelledFailure' });
  expect(await redis.keys('prismflow:tool-results:*')).toEqual([]);
  await serversEnd();
});

test('the repair of the same files is not paid for again when only the timings in its log differ', async () => {
  const { write, calls } = await setUp(() => 'No files.');
  for (const log of ['Failed in 412ms', 'Failed in 398ms']) {
    await write({ files: FILES, repair: { of: 'build', log, number: 1 } });
  }
  expect(calls).toHaveLength(1);
});
