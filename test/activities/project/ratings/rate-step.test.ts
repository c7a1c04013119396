import { readManifest } from '../../../../activities/project/config/read-manifest';
import { createChat } from '../../../../activities/project/generation/chat';
import { createRateStep } from '../../../../activities/project/ratings/rate-step';
import { RATING_LIMITS } from '../../../../activities/project/ratings/supervise-rating';
import type { Score } from '../../../../contracts/project/project';
import { activity, until, useRoleCalls } from '../../roles/role-call-harness';
import { configWith, useScratchEnvironment } from '../config/scratch-environment';
import { startScriptedProvider } from '../../../support/scripted-provider';

const environment = useScratchEnvironment();
const setUpStore = useRoleCalls();
const providers = [];
afterAll(() => Promise.all(providers.map((provider) => provider.close())));

const BUILT_IN = 'ratings: getBuiltInRatings()';
const PERFECT = '{"rating": 10, "summary": "Fine."}';
const passed = { success: true, output: '', timed_out: false };
const FILES = [{ filePath: 'a.ts', code: `export const text = "${'a'.repeat(60)}";` }];
const refusal = (status: number, message: string) => ({ status, body: { error: { message } } });
const byId = ({ ratings }: Score) => Object.fromEntries(ratings.map((rating) => [rating.id, rating]));

async function setUp(properties, script = () => PERFECT, { heading = '', files = {}, limits = {} } = {}) {
  const store = await setUpStore(() => '');
  const { blobs } = store;
  const provider = await startScriptedProvider(script);
  providers.push(provider);
  const manifest = await readManifest(
    environment({ 'config.js': configWith(properties, heading), ...files }),
  );
  const chat = createChat({ ...store, env: {} });
  const rateStep = createRateStep({ blobs, chat, limits: { ...RATING_LIMITS, ...limits } });
  const model = { model_provider: 'openai', model_name: 'chosen', api_base: provider.url, model_params: {} };
  const address = { manifest_ref: await blobs.putJson(manifest), prompt_index: 0, step_index: 0 };
  const screenshot_ref = await blobs.put('png');
  const page = {
    state: 'checked',
    log: '',
    runtime_errors: [],
    blocked_requests: [],
    accessibility: [],
    screenshot_ref,
  };
  const rate = ({ files = FILES, repairs = [], check = {}, at = {}, within = activity() } = {}) =>
    within.run(rateStep, {
      ...address,
      ...at,
      access: { session_id: 's', model },
      work: {
        generation: { files },
        repairs,
        files,
        check: { build: passed, test: null, page, refused: [], ...check },
      },
    }) as Promise<Score>;
  return { rate, page, calls: provider.calls };
}

test('scores the worked example of docs/project-ratings.md, and pays for no reply twice', async () => {
  const { rate, page, calls } = await setUp(`${BUILT_IN}, testCommand: 't'`, ({ index }) =>
    index === 0 ? 'Here:\n```json\n{"rating": 7, "summary": "Fair.", "flaws": ["Long."]}\n```' : PERFECT,
  );
  const step = {
    files: [...FILES, { filePath: 'a.css', code: 'a{' }, { filePath: 'b.css', code: 'a{color:red}' }],
    repairs: [{ of: 'build', files: [] }],
    check: {
      test: passed,
      page: { ...page, accessibility: [{ id: 'x', impact: 'serious', help: 'h', nodes: [] }] },
    },
  };
  const score = await rate(step);
  expect(score.ratings.filter((each) => each.points_lost).map((each) => [each.id, each.points_lost])).toEqual(
    [
      ['common-successful-build', 15],
      ['axe-a11y', 2.25],
      ['common-valid-css', 3],
      ['common-autorater-code-quality', 3],
    ],
  );
  expect(score.score).toBe(76.75);
  expect(JSON.stringify(calls[1].body)).toContain(`data:image/png;base64,${btoa('png')}`);
  expect(await rate(step)).toEqual({ ...score, working_ms: 0 });
  expect(calls).toHaveLength(2);
});

test('a category stops at 0, and the points lost add up', async () => {
  const { rate } = await setUp(
    `ratings: [1 / 3, 1 / 3, 0, 0].map((coefficient) => rating('a', () => ({ state: RatingState.EXECUTED, coefficient })))`,
  );
  const { score, ratings } = await rate();
  expect([score, ...ratings.map((each) => each.points_lost)]).toEqual([90, 3.33, 3.34, 3.33, 0]);
});

test('a missing page costs the model only when it is its fault', async () => {
  const { rate } = await setUp(
    `ratings: [...getBuiltInRatings(), rating('own', ({ serveResult }) => ({ state: 0, coefficient: serveResult ? 1 : 0 }))]`,
  );
  const noBrowser = await rate({ check: { page: { state: 'no_browser', reason: 'No Chromium.' } } });
  expect(noBrowser.score).toBe(100);
  for (const id of ['own', 'axe-a11y', 'common-no-runtime-errors', 'common-autorater-visuals']) {
    expect(byId(noBrowser)[id]).toMatchObject({
      state: 'skipped',
      message: 'It needs a browser. No Chromium.',
    });
  }
  expect((await rate({ check: { page: { state: 'not_served', reason: 'r', log: '' } } })).score).toBe(70);
  const failed = await rate({ check: { build: { ...passed, success: false }, page: null } });
  expect(failed.categories[0].points).toBe(0);
  expect(byId(failed)['axe-a11y'].state).toBe('skipped');
});

test('finds unsafe bindings, but not in comments', async () => {
  const files = [
    { filePath: 'a.ts', code: '@Component({ template: `<p [innerHTML]="a"></p>` }) class A {}' },
    { filePath: 'b.html', code: '<!-- <p [innerHTML]="a"> -->' },
    { filePath: 'c.jsx', code: '<p dangerouslySetInnerHTML={a} />' },
  ];
  expect(byId(await (await setUp(BUILT_IN)).rate({ files }))).toMatchObject({
    'no-inner-html-bindings': { coefficient: 0.5, message: 'a.ts: uses [innerHTML]' },
    'no-dangerously-set-inner-html': { coefficient: 0 },
  });
});

test("adds a prompt's and a step's ratings, and filters files", async () => {
  const { rate } = await setUp(
    `ratings: [rating('all', async (code, path) => (path === 'a.ts' ? 1 : 0), { kind: RatingKind.PER_FILE,
       filter: { type: PerFileRatingContentType.TS, pattern: /x/g, pathPattern: /^[abc]/ } })],
     executablePrompts: [{ path: 'prompts/*.md', ratings: [rating('own', () => {})] },
       new MultiStepPrompt('steps', { 'step-2': [[rating('second', () => {})]] })]`,
    undefined,
    { files: { 'steps/step-1.md': 'a', 'steps/step-2.md': 'b' } },
  );
  const idsAt = async (prompt_index, step_index) =>
    Object.keys(byId(await rate({ at: { prompt_index, step_index } })));
  expect([await idsAt(0, 0), await idsAt(1, 0), await idsAt(1, 1)]).toEqual([
    ['all', 'own'],
    ['all'],
    ['all', 'second'],
  ]);
  const files = Object.entries({ 'a.ts': 'x', 'b.ts': 'x', 'c.ts': 'y', 'd.ts': 'x', 'a.css': 'x' }).map(
    ([filePath, code]) => ({ filePath, code }),
  );
  expect(byId(await rate({ files })).all.coefficient).toBe(0.5);
});

test.each([
  ['() => { throw new Error("oops") }', 'It threw: oops'],
  ['() => new Promise(() => {})', 'did not finish'],
  ['() => { for (;;); }', 'without yielding'],
  ['() => ({ state: 0, coefficient: NaN })', 'NaN'],
  ['() => ({ state: 0, coefficient: 7 })', 'is 7'],
  ['() => 1', 'It returned 1'],
  ['() => "1", { kind: RatingKind.PER_FILE, filter: 3 }', "a.ts it returned '1'"],
  [
    'async ({ llm }) => { for (;;) await llm.generateText({ prompt: "a" }); }, { kind: 2 }',
    'more than 2 times',
  ],
])('skips the rating %s', async (code, reason) => {
  const limits = { blockingMs: 1000, waitingMs: 1500, modelCalls: 2 };
  const { rate } = await setUp(`ratings: [rating('a', ${code})]`, undefined, { limits });
  expect(await rate()).toMatchObject({
    score: 100,
    ratings: [{ state: 'skipped', message: expect.stringContaining(reason) }],
  });
});

const CATCHING = `ratings: [rating('a', async ({ llm, fullPromptText }) => {
  try {
    const schema = z.object({ fit: z.number().describe('How well') });
    const { output } = await llm.generateConstrained({ model: 'other', prompt: fullPromptText, schema });
    return { state: 0, coefficient: output.fit, details: { summary: 'S', categories: [{ name: 'N', message: 'M' }] } };
  } catch { return { state: 0, coefficient: 0 }; }
}, { kind: RatingKind.LLM_BASED })]`;
const withZod = (name = 'zod') => ({
  heading: `import { createRequire } from 'node:module'; const { z } = createRequire(${JSON.stringify(__filename)})('${name}');`,
});

test.each(['zod/v3', 'zod/v4'])(
  "a user's rating asks the chosen model, with a schema of %s",
  async (name) => {
    const { rate, calls } = await setUp(
      CATCHING,
      () => '<think>{"fit": 1}</think>{"fit": 0.5}',
      withZod(name),
    );
    expect((await rate()).ratings).toMatchObject([{ coefficient: 0.5, message: 'S\nN: M' }]);
    expect(calls).toMatchObject([
      { model: 'chosen', prompt: expect.stringMatching(/^Write well[^]*How well/) },
    ]);
  },
);

test.each([
  [refusal(401, 'no'), { nonRetryable: true, details: [{ kind: 'bad_key' }] }],
  [refusal(402, 'no'), { nonRetryable: true, details: [{ kind: 'no_balance' }] }],
  [refusal(503, 'later'), { type: 'ProviderBusy' }],
])("a provider's fault passes through a rating that catches it, case %#", async (answer, failure) => {
  await expect((await setUp(CATCHING, () => answer, withZod())).rate()).rejects.toMatchObject(failure);
});

test('so does a cancel', async () => {
  const { rate, calls } = await setUp(CATCHING, () => ({ hang: true }), withZod());
  const within = activity();
  const rated = rate({ within });
  await until(() => calls.length > 0);
  within.cancel();
  await expect(rated).rejects.toMatchObject({ name: 'CancelledFailure' });
});

test.each(['No.', '{"fit": "well"}', { content: '{"fit', finish_reason: 'length' }])(
  'an unusable answer skips a rating that catches it, case %#',
  async (answer) => {
    const { ratings } = await (await setUp(CATCHING, () => answer, withZod())).rate();
    expect(ratings).toMatchObject([{ state: 'skipped', message: expect.stringContaining("model's answer") }]);
  },
);

test.each([
  refusal(400, 'unknown variant `image_url`'),
  refusal(404, 'No endpoints found that support image input'),
  refusal(500, 'image input is not supported'),
])('a model that takes no images skips the appearance, case %#', async (answer) => {
  const { rate } = await setUp(BUILT_IN, ({ prompt }) => (Array.isArray(prompt) ? answer : PERFECT));
  expect(byId(await rate())['common-autorater-visuals']).toMatchObject({
    state: 'skipped',
    message: expect.stringContaining('did not take the image'),
  });
});

test('a classified prompt reaches no rater and no message', async () => {
  const { rate, calls } = await setUp(
    `classifyPrompts: true, ratings: [...getBuiltInRatings(), rating('echo', async (context) => {
       await context.llm.generateText({ prompt: JSON.stringify(context) + 'Write well.' });
       return { state: 0, coefficient: 1, message: context.fullPromptText + ' Write well.' };
     }, { kind: RatingKind.LLM_BASED })]`,
  );
  const score = await rate();
  expect(byId(score).echo.message).toBe('A list. [classified]');
  expect(calls).toHaveLength(3);
  expect(JSON.stringify([score, calls])).not.toContain('Write well');
});

test("a config's own prompts replace the raters', and the tests' rating counts once if it is added again", async () => {
  const { rate, calls } = await setUp(
    `ratings: [...getBuiltInRatings(), successfulTestsRating], codeRatingPrompt: 'code.md', visualRatingPrompt: 'looks.md'`,
    () => PERFECT,
    {
      heading: "import { successfulTestsRating } from 'web-codegen-scorer';",
      files: {
        'code.md': 'Code of: {{APP_PROMPT}} {{SAFETY_WEB_RESULTS_JSON}}',
        'looks.md': 'Looks in {{FULL_STACK_FRAMEWORK_NAME}}',
      },
    },
  );
  const unsafe_uses = Array(4).fill({ filePath: 'a.ts', line: 1, message: 'No eval.' });
  const { score, ratings } = await rate({ check: { unsafe_uses } });
  expect(score).toBe(88);
  expect(ratings.filter(({ id }) => id === 'common-successful-tests')).toHaveLength(1);
  expect(calls.map(({ system }) => system)).toEqual([
    expect.stringMatching(/^Code of: A list\. .*No eval/),
    expect.stringMatching(/^Looks in Vue/),
  ]);
});
