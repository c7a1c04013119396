import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { LIMITS } from '../../../contracts/limits';
import type { ProviderName } from '../../../contracts/model';
import { until } from '../../support/cli';
import { startScriptedProvider, type Answer, type ScriptedCall } from '../../support/scripted-provider';
import { error, KEYS, useProvider } from './provider-harness';

const { ask, provider } = useProvider();
const HALF = '```python\ndef solution(n):\n    return n *';
const events = (...data) => ({
  status: 200,
  body: data.map((each) => `data: ${JSON.stringify(each)}\n\n`).join(''),
});
const delta = (fields, finish_reason = null) => ({ choices: [{ delta: fields, finish_reason }] });
const ok = (body: unknown) => ({ status: 200, body });

test.each<[ProviderName, string, Answer]>([
  ...[408, 409, 429, 500, 503, 504].map((status): [ProviderName, string, Answer] => [
    'openai',
    'busy',
    error(status, 'later'),
  ]),
  ['openai', 'busy', { reset: true }],
  ['openai', 'busy', error(429, 'You have exceeded your per-minute token budget')],
  ['openai', 'busy', error(503, 'upstream retry budget exhausted')],
  ['openai', 'busy', error(498, 'capacity_exceeded')],
  ['openai', 'no_balance', error(429, 'Your prepayment credits are depleted')],
  ['openai', 'no_balance', error(429, 'Rate limit exceeded: free-models-per-day')],
  ['openai', 'no_balance', error(403, 'Out of call volume quota')],
  ['openai', 'request_refused', error(500, 'model requires more system memory')],
  ['openai', 'prompt_too_long', error(400, 'max_tokens=32000 cannot be greater than max_model_len=4096')],
  [
    'openai',
    'prompt_too_long',
    {
      status: 200,
      body: 'error: {"code":400,"message":"exceeds the available context size"}\n\ndata: [DONE]\n\n',
    },
  ],
  [
    'openai',
    'prompt_too_long',
    ok({ object: 'error', message: 'maximum context length is 4096', code: 400 }),
  ],
  ['openai', 'bad_key', ok({ code: 401, msg: 'invalid api key' })],
  ['openai', 'no_balance', ok({ choices: null, base_resp: { status_msg: 'insufficient balance' } })],
  ['openai', 'prompt_too_long', events(delta({}, 'model_length'))],
  [
    'openai',
    'prompt_too_long',
    events({ ...delta({ content: HALF }, 'length'), usage: { prompt_tokens: 4076, completion_tokens: 20 } }),
  ],
  ['openai', 'busy', events({ ...delta({}, 'length'), usage: { prompt_tokens: 0, completion_tokens: 0 } })],
  ['openai', 'busy', { status: 502, body: '<html>Bad gateway</html>' }],
  ['openai', 'busy', error(429, 'Rate limit reached. Add a payment method at /account/billing')],
  ['openai', 'no_balance', error(429, 'quota', { type: 'insufficient_quota' })],
  ['openai', 'no_balance', error(429, 'no', { code: 'credit_balance_exhausted' })],
  ['openai', 'no_balance', error(429, 'no', { code: 'project_spend_limit_exceeded' })],
  ['openai', 'prompt_too_long', error(429, 'Request too large for m on tokens per min')],
  ['openai', 'bad_key', error(401, 'Incorrect API key')],
  ['openai', 'unknown_model', error(404, 'no', { code: 'model_not_found' })],
  ['openai', 'prompt_too_long', error(400, 'no', { code: 'context_length_exceeded' })],
  ['openai', 'request_refused', error(400, 'temperature is above the maximum', { param: 'temperature' })],
  ['openai', 'request_refused', error(400, "Unsupported parameter: 'max_tokens'")],
  ['openai', 'request_refused', { status: 307, headers: { location: '/elsewhere' } }],
  ['openrouter', 'no_balance', error(402, 'Insufficient credits')],
  ['openrouter', 'busy', error(402, 'In-flight budget', {}, { 'retry-after': '2' })],
  ['openrouter', 'unknown_model', error(400, 'a/b is not a valid model ID')],
  ['openrouter', 'request_refused', error(403, 'Your input was flagged')],
  [
    'openrouter',
    'prompt_too_long',
    error(400, 'Provider returned error', { metadata: { raw: 'prompt is too long' } }),
  ],
  ['openrouter', 'busy', ok({ error: { code: 502, message: 'upstream' } })],
  ['openrouter', 'busy', ok({ error: { message: 'upstream' } })],
  ['openrouter', 'no_balance', ok({ error: { code: 402, message: 'pay' } })],
  ['openrouter', 'busy', ok({ choices: [] })],
  [
    'openrouter',
    'busy',
    ok({ choices: [{ message: { content: 'part' }, finish_reason: 'error', error: { code: 502 } }] }),
  ],
  ['openrouter', 'busy', { content: 'part', finish_reason: 'error' }],
  ['deepseek', 'busy', ok('\n\n\n')],
  ['deepseek', 'busy', { content: 'part', finish_reason: 'insufficient_system_resource' }],
  ['deepseek', 'no_balance', error(402, 'Insufficient Balance', {}, { 'retry-after': '2' })],
  ['deepseek', 'unknown_model', error(400, 'Model Not Exist')],
  ['deepseek', 'request_refused', error(422, 'Invalid parameters')],
  [
    'togetherai',
    'prompt_too_long',
    error(403, 'Input token count + max_tokens must be less than the context length'),
  ],
  ['togetherai', 'prompt_too_long', error(400, '`inputs` tokens + `max_new_tokens` must be <= 4097')],
  ['togetherai', 'bad_key', error(403, 'Forbidden')],
  [
    'local',
    'prompt_too_long',
    { status: 400, body: { object: 'error', message: 'maximum context length is 4096' } },
  ],
  ['local', 'unknown_model', { status: 404, body: { error: 'model "m" not found' } }],
  ...['abort', 'aborted', 'cancelled', 'pause_turn'].map((finish_reason) => [
    'local',
    'busy',
    { content: HALF, finish_reason },
  ]),
  ['local', 'busy', { content: HALF, finish_reason: null, stream: false }],
  [
    'local',
    'busy',
    { content: '', finish_reason: null, stream: false, usage: { prompt_tokens: 0, completion_tokens: 0 } },
  ],
  ['local', 'busy', { content: '', usage: { prompt_tokens: 0, completion_tokens: 0 } }],
  ['local', 'busy', ok('data: {"choices": [{"delta": {"content": "a"}}]}\n\ndata: [DONE]\n\n')],
  ['local', 'busy', ok('data: {"choices": [{"del\n\ndata: {"choices": [{"finish_reason": "stop"}]}\n\n')],
  ['anthropic', 'prompt_too_long', { content: null, finish_reason: 'model_context_window_exceeded' }],
  ['local', 'prompt_too_long', { content: '', finish_reason: 'model_context_window_exceeded' }],
  ['local', 'prompt_too_long', error(500, 'the request is too big', { type: 'exceed_context_size_error' })],
  ['local', 'configuration', ok({ error: 'Unexpected endpoint or method. (POST /chat/completions)' })],
  ['local', 'request_refused', error(501, 'Not implemented')],
  [
    'google',
    'bad_key',
    {
      status: 400,
      body: [{ error: { code: 400, message: 'API key not valid. Please pass a valid API key.' } }],
    },
  ],
  [
    'google',
    'busy',
    error(429, 'You exceeded your current quota, please check your plan and billing details.'),
  ],
  ['google', 'no_balance', error(429, 'Your project has exceeded its monthly spending cap.')],
  ['local', 'no_balance', error(400, 'Budget has been exceeded! Current cost: 10.1, Max budget: 10')],
  ['local', 'no_balance', error(500, 'ExceededBudget: Crossed spend within team')],
  ['azure', 'request_refused', error(400, 'The response was filtered', { code: 'content_filter' })],
  ['local', 'busy', ok('')],
  ['local', 'busy', ok('null')],
  ['local', 'busy', ok('<html>')],
])('%s: %s for %j, after one request', async (name, kind, answer) => {
  await expect(ask(answer, { model_provider: name })).rejects.toMatchObject({ name: 'ProviderFault', kind });
  expect(provider().calls).toHaveLength(1);
});

test.each<[Answer, object]>([
  [
    { content: 'a', usage: { prompt_tokens: 2, completion_tokens: 3, cost: 0.5 } },
    { usage: { total_tokens: 5, cost: 0.5, calls_without_cost: 0 } },
  ],
  [
    { content: 'a', finish_reason: 'eos', usage: null },
    { flags: [], usage: { calls: 1, cost: null, calls_without_tokens: 1 } },
  ],
  [
    { content: 'a', finish_reason: 'length' },
    { content: 'a', flags: ['cut_off'] },
  ],
  [{ content: ' \n' }, { flags: ['empty'] }],
  [{ content: 'a', finish_reason: 'content_filter' }, { flags: ['filtered'] }],
  [ok({ choices: [{ message: { tool_calls: [{ id: '1' }] } }] }), { flags: [], tool_calls: [{ id: '1' }] }],
  [
    ok({
      choices: [
        {
          message: {
            content: [
              { type: 'thinking', text: 'hm' },
              { type: 'text', text: 'a' },
            ],
          },
        },
      ],
    }),
    { content: 'a', reasoning: 'hm' },
  ],
  [
    ok({
      choices: [
        { message: { content: null, reasoning_content: 'hm', reasoning: 'hm' }, finish_reason: 'stop' },
      ],
    }),
    { content: null, reasoning: 'hm', flags: ['empty'] },
  ],
  [ok('\n\n{"choices": [{"message": {"content": "é"}}]}'), { content: 'é' }],
  [
    ok('{"choices": [{"message": {"content": "a"}, "finish_reason": "stop"}]}\ndata: [DONE]\n\n'),
    { content: 'a' },
  ],
  [
    ok(': waiting\r\n\r\ndata:{"choices": [{"delta": {"content": "a"}, "finish_reason": "STOP"}]}'),
    { content: 'a' },
  ],
  [
    {
      ...ok('data: {"choices": [{"delta": {"content": "a"}, "finish_reason": "stop"}]}\n\ndata: [DONE]\n\n'),
      stall: true,
    },
    { content: 'a' },
  ],
  ...['sensitive', 'content_filter: RECITATION', 'SAFETY'].map((finish_reason) => [
    { content: '', finish_reason },
    { flags: ['empty', 'filtered'] },
  ]),
  [
    { content: 'a', usage: { prompt_tokens: 100, completion_tokens: 90, total_tokens: 10_090 } },
    { usage: { completion_tokens: 9990, reasoning_tokens: 9900, total_tokens: 10_090 } },
  ],
  [
    {
      content: 'a',
      usage: {
        prompt_tokens: 9,
        completion_tokens: 5,
        prompt_cache_hit_tokens: 8,
        completion_tokens_details: { reasoning_tokens: 70 },
      },
    },
    { usage: { completion_tokens: 75, cached_tokens: 8, total_tokens: 84 } },
  ],
  [
    { content: 'a', usage: { cost: 0, is_byok: true, cost_details: { upstream_inference_cost: 0.1 } } },
    { usage: { cost: 0.1 } },
  ],
  [
    { content: 'a', usage: { cost: 0.1, is_byok: false, cost_details: { upstream_inference_cost: 0.1 } } },
    { usage: { cost: 0.1 } },
  ],
  [{ content: 'a', usage: { cost: 0, is_byok: true } }, { usage: { cost: null, calls_without_cost: 1 } }],
  [
    events(
      ...['a', 'b'].map((id) =>
        delta({
          tool_calls: [
            {
              id,
              function: { name: 'f', arguments: '{}' },
              extra_content: { google: { thought_signature: id } },
            },
          ],
        }),
      ),
      delta({}, 'stop'),
    ),
    {
      tool_calls: ['a', 'b'].map((id) => ({
        id,
        function: { arguments: '{}' },
        extra_content: { google: { thought_signature: id } },
      })),
    },
  ],
  [
    events(
      delta({ reasoning_details: [{ type: 'reasoning.text', index: 0, text: 'H' }] }),
      delta({ reasoning_details: [{ type: 'reasoning.text', index: 0, text: 'm', signature: 's' }] }),
      delta({
        tool_calls: [0, 1].map((index) => ({
          index,
          id: `c${index}`,
          function: { name: 'f', arguments: '{"n":' },
        })),
      }),
      ...[1, 0].map((index) => delta({ tool_calls: [{ index, function: { arguments: `${index}}` } }] })),
      delta({}, 'tool_calls'),
    ),
    {
      carry: { value: { reasoning_details: [{ text: 'Hm', signature: 's' }] } },
      tool_calls: [0, 1].map((index) => ({ id: `c${index}`, function: { arguments: `{"n":${index}}` } })),
    },
  ],
])('reads %j', async (answer, expected) => {
  expect(await ask(answer)).toMatchObject(expected);
});

test.each<Answer>([
  { hang: true },
  { status: 200, body: '\n', stall: true },
  { status: 500, body: '{', stall: true },
])('the timeout ends %j', (answer) =>
  expect(ask(answer, {}, { gapSeconds: 0.2 })).rejects.toMatchObject({ kind: 'timeout' }),
);

test.each([200, 500])('a %d that unzips to more than the limit is refused', async (status) => {
  const body = gzipSync(Buffer.alloc(LIMITS.replyBytes + 1, ' '));
  await expect(ask({ status, headers: { 'content-encoding': 'gzip' }, body })).rejects.toMatchObject({
    kind: 'bad_reply',
    message: expect.stringContaining('16 MiB'),
  });
});

test('adapts to refused parameters, remembers it for that model, and records it on every call', async () => {
  const picky = ({ body }: ScriptedCall): Answer => {
    const param = ['max_tokens', 'temperature'].find((name) => name in body);
    return param ? error(400, 'Not with this model', { param, code: 'unsupported_parameter' }) : 'fine';
  };
  const model_params = { max_tokens: 9, temperature: 0.8, stream: true, extra_body: { top_k: 3 } };
  const model = { model_name: 'reasoner', model_params };
  for (const requests of [3, 1]) {
    const { adaptations } = await ask(picky, model);
    expect(adaptations).toEqual([
      expect.stringContaining('max_tokens'),
      expect.stringContaining('temperature 0.8'),
    ]);
    expect(provider().calls).toHaveLength(requests);
    expect(provider().calls.at(-1)!.body).toEqual({
      model: 'reasoner',
      messages: expect.anything(),
      max_completion_tokens: 9,
      top_k: 3,
      stream: true,
      stream_options: { include_usage: true },
    });
  }
  expect((await ask('fine', { model_params })).adaptations).toEqual([]);
});

describe('what a worker ran before changes no request', () => {
  const refusesTemperature = ({ body }) =>
    'temperature' in body ? error(400, '`temperature` may only be set to 1') : 'fine';
  const image = [{ role: 'user', content: [{ type: 'image_url', image_url: { url: 'data:,' } }] }];

  test.each([
    ['other settings', { model_params: { temperature: 0, thinking: { type: 'adaptive' } } }, {}],
    ['other headers', { headers: { 'X-Route': 'b' } }, {}],
    ['tools', {}, { tools: [{ type: 'function', function: { name: 'f' } }] }],
    ['an image', {}, { messages: image }],
    ['another study', {}, { scope: 'earlier' }],
  ])('a refusal with %s', async (model_name, settings, request) => {
    const plain = { model_name, model_params: { temperature: 0 } };
    await ask(refusesTemperature, { ...plain, ...settings }, request);
    expect((await ask('fine', plain)).adaptations).toEqual([]);
    expect(provider().calls[0].body.temperature).toBe(0);
  });

  test('a limit that was refused for one prompt', async () => {
    const model = { model_name: 'tight', model_params: { max_tokens: 32_000 } };
    const beforeRepeat = jest.fn();
    await ask(({ index }) => (index ? 'fine' : error(400, 'max_tokens must be at most 3000')), model, {
      beforeRepeat,
    });
    expect(beforeRepeat).toHaveBeenCalledTimes(1);
    await ask('fine', model);
    expect(provider().calls[0].body.max_tokens).toBe(32_000);
  });
});

test.each(['\n\n \r\n', `:${' '.repeat(300_000)}\n: again\r\n\n`])(
  'padding before a body is skipped (%#)',
  async (padding) => {
    expect(await ask(ok(`${padding}{"choices": [{"message": {"content"\n: "a"}}]}`))).toMatchObject({
      content: 'a',
    });
  },
);

test("each provider is sent its own credentials and nobody else's", async () => {
  const sent = async (name: ProviderName) => {
    await ask('fine', { model_provider: name });
    const { headers } = provider().calls[0];
    return [
      headers.authorization,
      headers['openai-organization'],
      headers['openai-project'],
      headers['x-secret'],
      headers['x-api-key'],
      headers['api-key'],
    ].filter(Boolean);
  };
  const before = process.env;
  process.env = {
    ...before,
    ...KEYS,
    OPENAI_CUSTOM_HEADERS: 'x-secret: custom',
    ANTHROPIC_CUSTOM_HEADERS: 'x-secret: custom',
    ANTHROPIC_AUTH_TOKEN: 'other',
  };
  try {
    expect(await sent('openai')).toEqual(['Bearer openai-secret', 'org', 'project']);
    expect(await sent('openrouter')).toEqual(['Bearer openrouter-secret']);
    expect(await sent('anthropic')).toEqual(['anthropic-secret']);
    expect(await sent('google')).toEqual(['Bearer gemini-secret']);
    expect(await sent('azure')).toEqual(['azure-secret']);
    expect(await sent('deepseek')).toEqual([]);
    expect(await sent('local')).toEqual([]);
  } finally {
    process.env = before;
  }
});

test('an error that echoes a key is scrubbed, and made one short line', async () => {
  const echo = ({ headers }: ScriptedCall) =>
    error(401, `${headers.authorization}\n\x1b sk-proj-ab****cd ${'x'.repeat(5000)}`);
  const { message } = await ask(echo).catch((fault) => fault);
  expect(message).toMatch(/^refused the key \(401\): Bearer \[key\] \[key\] x{1,600}\.\.\.$/);
});

test('a model can name its key variable and headers, and that key is scrubbed too', async () => {
  const model = { api_key_env: 'GATEWAY', headers: { 'X-Team': 'evals' } };
  const echo = ({ headers }) => error(401, headers.authorization);
  await expect(ask(echo, model, { env: { ...KEYS, GATEWAY: 'gateway-secret' } })).rejects.toThrow(
    /Bearer \[key\]$/,
  );
  expect(provider().calls[0].headers).toMatchObject({
    authorization: 'Bearer gateway-secret',
    'x-team': 'evals',
  });
  expect(provider().calls[0].headers['openai-organization']).toBeUndefined();
  await expect(ask('fine', model)).rejects.toThrow('needs GATEWAY');
});

test.each([
  ['', {}, '/openai/v1/chat/completions'],
  ['/openai/v1/', {}, '/openai/v1/chat/completions'],
  ['/openai/v1/', { api: 'responses' }, '/openai/v1/responses'],
  ['/?api-version=1', {}, '/openai/deployments/m/chat/completions?api-version=1'],
  ['/openai/deployments/d?api-version=1', {}, '/openai/deployments/d/chat/completions?api-version=1'],
  [
    '/openai/deployments/d/chat/completions?api-version=1',
    {},
    '/openai/deployments/d/chat/completions?api-version=1',
  ],
  ['/openai/deployments/d?api-version=1', { api: 'responses' }, '/openai/responses?api-version=1'],
])("Azure's address %j with %j is asked at %s", async (address, more, path) => {
  await ask('fine', { model_provider: 'azure', api_base: provider().url.replace('/v1', address), ...more });
  expect(provider().calls[0].path).toBe(path);
});

test.each([
  ok({ error: 'Unexpected endpoint or method.' }),
  { status: 404, body: '404 page not found' },
  { status: 200, headers: { 'content-type': 'text/html' }, body: '<html>Chat</html>' },
])('an address without /v1 that answers %j is named as the cause', async (answer) => {
  const fault = await ask(answer, { api_base: provider().url.replace('/v1', '') }).catch((thrown) => thrown);
  expect(fault.kind).not.toBe('busy');
  expect(`${fault.message} ${fault.details.remedy}`).toContain('end in /v1');
});

test('a prompt that the server cut is unscored, unless what the model needs was left', async () => {
  const long = { role: 'user', content: 'Sort the list. '.repeat(2200) };
  const counted = (prompt_tokens) => ({ content: 'a', usage: { prompt_tokens, completion_tokens: 1 } });
  await expect(ask(counted(2050), {}, { messages: [long] })).rejects.toMatchObject({
    kind: 'prompt_too_long',
    message: expect.stringContaining('cut the prompt'),
  });

  const retry = [long, { role: 'assistant', content: 'a' }, { role: 'user', content: 'Again.' }];
  await expect(ask(counted(2050), {}, { messages: retry })).rejects.toMatchObject({
    kind: 'prompt_too_long',
  });
  expect(await ask(counted(2050), {}, { messages: retry, standsAlone: true })).toMatchObject({
    content: 'a',
  });
  expect(await ask(counted(7000), {}, { messages: [long] })).toMatchObject({ content: 'a' });
  expect(
    await ask(counted(600), {}, { messages: [{ role: 'user', content: `a${' '.repeat(30_000)}b` }] }),
  ).toMatchObject({ content: 'a' });
});

test('half of a surrogate pair is not sent', async () => {
  await ask('fine', {}, { messages: [{ role: 'user', content: '😀 \ud83d' }] });
  expect(provider().calls[0].messages[0].content).toBe('😀 \uFFFD');
});

describe('a model that refuses', () => {
  const messages = [
    { role: 'system', content: 'Be brief.' },
    { role: 'user', content: 'hi' },
  ];
  const model_params = { max_tokens: 32_000, temperature: 1, top_p: 0.5, presence_penalty: 1, seed: 1 };
  const over = (most) => (body) => body.max_tokens > most;

  test.each([
    [
      "Unsupported parameter: 'top_p' is not supported with this model.",
      (body) => body.top_p,
      { temperature: 1 },
    ],
    [
      '`temperature` and `top_p` cannot both be specified for this model.',
      (body) => body.top_p,
      { temperature: 1 },
    ],
    [
      'Argument not supported on this model: presencePenalty',
      (body) => body.presence_penalty,
      { top_p: 0.5 },
    ],
    ['Penalty is not enabled for models/m', (body) => body.presence_penalty, { top_p: 0.5 }],
    [
      'Invalid JSON payload received. Unknown name "seed": Cannot find field.',
      (body) => body.seed,
      { top_p: 0.5 },
    ],
    ['Your organization must be verified to stream this model.', (body) => body.stream, { stream: false }],
    [
      "Unsupported value: 'messages[0].role' does not support 'system' with this model.",
      (body) => body.messages[1],
      { messages: [{ content: 'Be brief.\n\nhi' }] },
    ],
    ['System role not supported', (body) => body.messages[1], { messages: [{ role: 'user' }] }],
    [
      'Developer instruction is not enabled for models/m',
      (body) => body.messages[1],
      { messages: [{ role: 'user' }] },
    ],
    [
      'max_tokens is too large: 32000. This model supports at most 16384 completion tokens',
      over(16_384),
      { max_tokens: 16_384 },
    ],
    [
      'Invalid max_tokens value, the valid range of max_tokens is [1, 8192]',
      over(8192),
      { max_tokens: 8192 },
    ],
    [
      'max_tokens: 32000 > 4096, which is the maximum allowed for m-20240307',
      over(4096),
      { max_tokens: 4096 },
    ],
    [
      "This model's maximum context length is 4096 tokens. However, you requested 32100 tokens (100 in the messages, 32000 in the completion).",
      over(3996),
      { max_tokens: 3996 },
    ],
    ...[
      'This is not a chat model and thus not supported in the v1/chat/completions endpoint. Did you mean to use v1/completions?',
      'model "m" is not accessible via the /chat/completions endpoint',
    ].map((message) => [message, (body) => body.messages, { max_output_tokens: 32_000 }]),
    [
      'This model is only supported in v1/responses and not in v1/chat/completions.',
      (body) => body.messages,
      { max_output_tokens: 32_000 },
    ],
  ])('with %j is asked again, and the change is recorded', async (message, refuses, sent) => {
    const script = ({ body }) => (refuses(body) ? error(400, message) : 'fine');
    const { adaptations } = await ask(script, { model_name: message, model_params }, { messages });
    expect(adaptations).toHaveLength(1);
    expect(provider().calls.map(({ body }) => body)).toMatchObject([{}, sent]);
  });

  test('a setting that changes what is measured is not asked again', async () => {
    const refusal = error(400, "Unsupported parameter: 'reasoning_effort'", { param: 'reasoning_effort' });
    await expect(
      ask(refusal, { model_params: { ...model_params, reasoning_effort: 'high' } }),
    ).rejects.toMatchObject({ kind: 'request_refused' });
    expect(provider().calls).toHaveLength(1);
  });

  test('chat completions with a 404 is asked through Responses, unless its api is set', async () => {
    const script = ({ body }) =>
      body.messages ? error(404, 'This is not a chat model', { param: 'model' }) : 'fine';
    expect(await ask(script, { model_name: 'codex' })).toMatchObject({ content: 'fine' });
    await expect(ask(script, { model_name: 'codex', api: 'chat' })).rejects.toMatchObject({
      kind: 'request_refused',
      details: { remedy: expect.stringContaining('api: responses') },
    });
  });

  test.each([
    ['local', [32_000, 31_999, undefined]],
    ['togetherai', [32_000, 31_999, 15_999]],
  ])('a limit at %s, and gives no true size of the prompt, is sent %j', async (model_provider, limits) => {
    const script = ({ body: { max_tokens } }) =>
      max_tokens > 20_000
        ? error(
            400,
            `The maximum context length is 40000 tokens. You requested ${max_tokens} output tokens and your prompt contains at least ${40_001 - max_tokens} input tokens.`,
          )
        : 'fine';
    await ask(script, { model_provider, model_params });
    expect(provider().calls.map(({ body }) => body.max_tokens)).toEqual(limits);
  });

  test('in a request that may have been billed is not asked again at once', async () => {
    await expect(ask(error(504, 'System role not supported'), {}, { messages })).rejects.toMatchObject({
      details: { billed: {} },
    });
    expect(provider().calls).toHaveLength(1);
  });

  test('every limit is asked only a few times', async () => {
    await expect(
      ask(error(429, 'Request too large for m on tokens per min'), { model_params }),
    ).rejects.toMatchObject({ kind: 'prompt_too_long' });
    expect(provider().calls.map(({ body }) => body.max_tokens)).toEqual([32_000, 16_000, 8000, 4000, 2000]);
  });
});

describe('a server that leaves a stream unfinished', () => {
  /** Each call is made until it is answered. `mostOpen` is the most requests that the server had at once. */
  async function serve(isInterrupted: (index: number, calls: number) => boolean, drops = false) {
    const seen = { open: 0, mostOpen: 0, mostTries: 0 };
    const server = await startScriptedProvider(async ({ index }) => {
      seen.mostOpen = Math.max(seen.mostOpen, ++seen.open);
      await (index === 0 ? until(() => server.calls.length > 1) : sleep(100));
      seen.open--;
      const isCut = isInterrupted(index, server.calls.length);
      const { body } = events(delta({ content: 'a' }, isCut ? null : 'stop'));
      return {
        status: 200,
        headers: { server: 'uvicorn' },
        body: `${body}data: [DONE]\n\n`,
        drop: isCut && drops,
      };
    });
    const call = (tries = 1) => {
      seen.mostTries = Math.max(seen.mostTries, tries);
      return ask('', { api_base: server.url }).catch(() => tries < 8 && call(tries + 1));
    };
    return {
      seen,
      close: server.close,
      callAtOnce: (length) => Promise.all(Array.from({ length }, () => call())),
    };
  }

  test.each([false, true])(
    'whenever another request arrives answers every call in a few tries (drops its connection: %s)',
    async (drops) => {
      const { seen, close, callAtOnce } = await serve((index, calls) => calls > index + 1, drops);
      await callAtOnce(16);
      await close();
      expect(seen.mostTries).toBeLessThanOrEqual(4);
    },
  );

  test('once is soon sent many at a time again', async () => {
    const { seen, close, callAtOnce } = await serve((index) => index === 0);
    await callAtOnce(2);
    await callAtOnce(12);
    await close();
    expect(seen.mostOpen).toBeGreaterThan(4);
  });

  test('once, after it has finished two together, is never sent one at a time', async () => {
    const { seen, close, callAtOnce } = await serve((index) => index === 2);
    await callAtOnce(2);
    await callAtOnce(2);
    await callAtOnce(8);
    await close();
    expect(seen.mostOpen).toBe(8);
  });
});
