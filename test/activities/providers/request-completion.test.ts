import { gzipSync } from 'node:zlib';
import { requestCompletion } from '../../../activities/providers/request-completion';
import { LIMITS } from '../../../contracts/limits';
import type { ProviderName } from '../../../contracts/model';
import {
  startScriptedProvider,
  type Answer,
  type ScriptedCall,
  type ScriptedProvider,
} from '../../support/scripted-provider';

const KEYS = {
  OPENAI_API_KEY: 'openai-secret',
  OPENROUTER_API_KEY: 'openrouter-secret',
  OPENAI_ORG_ID: 'org',
  OPENAI_PROJECT_ID: 'project',
};
let provider: ScriptedProvider;
let script: (call: ScriptedCall) => Answer;

beforeAll(async () => void (provider = await startScriptedProvider((call) => script(call))));
afterAll(() => provider.close());

function ask(
  answer: Answer | typeof script,
  model_provider: ProviderName = 'openai',
  more = {},
  timeoutSeconds = 120,
) {
  script = typeof answer === 'function' ? answer : () => answer;
  provider.calls.length = 0;
  const model = { model_provider, model_name: 'm', api_base: provider.url, model_params: {}, ...more };
  return requestCompletion(
    { model, messages: [{ role: 'user', content: 'hi' }] },
    { env: KEYS, timeoutSeconds },
  );
}
const error = (status: number, message: string, more = {}, headers = {}) => ({
  status,
  headers,
  body: { error: { message, ...more } },
});
const ok = (body: unknown) => ({ status: 200, body });

test.each<[ProviderName, string, Answer]>([
  ...[408, 409, 429, 500, 503, 504].map((status): [ProviderName, string, Answer] => [
    'openai',
    'busy',
    error(status, 'later'),
  ]),
  ['openai', 'busy', { reset: true }],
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
  ['local', 'busy', ok('')],
  ['local', 'busy', ok('null')],
  ['local', 'busy', ok('<html>')],
])('%s: %s for %j, after one request', async (name, kind, answer) => {
  await expect(ask(answer, name)).rejects.toMatchObject({ name: 'ProviderFault', kind });
  expect(provider.calls).toHaveLength(1);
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
  [{ tool_calls: [{ id: '1' }] }, { flags: [], tool_calls: [{ id: '1' }] }],
  [
    {
      content: [
        { type: 'thinking', text: 'hm' },
        { type: 'text', text: 'a' },
      ],
    },
    { content: 'a' },
  ],
  [
    ok({ choices: [{ message: { content: null, reasoning_content: 'hm', reasoning: 'hm' } }] }),
    { content: null, flags: ['empty'] },
  ],
  [ok('\n\n{"choices": [{"message": {"content": "é"}}]}'), { content: 'é' }],
])('reads %j', async (answer, expected) => {
  expect(await ask(answer)).toMatchObject(expected);
});

test.each<Answer>([
  { hang: true },
  { status: 200, body: '\n', stall: true },
  { status: 500, body: '{', stall: true },
])('the timeout ends %j', (answer) =>
  expect(ask(answer, 'local', {}, 0.2)).rejects.toMatchObject({ kind: 'timeout' }),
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
    const { adaptations } = await ask(picky, 'openai', model);
    expect(adaptations).toEqual([
      expect.stringContaining('max_tokens'),
      expect.stringContaining('temperature 0.8'),
    ]);
    expect(provider.calls).toHaveLength(requests);
    expect(provider.calls.at(-1)!.body).toEqual({
      model: 'reasoner',
      messages: expect.anything(),
      max_completion_tokens: 9,
      top_k: 3,
    });
  }
  expect((await ask('fine', 'openai', { model_params })).adaptations).toEqual([]);
});

test("each provider is sent its own credentials and nobody else's", async () => {
  const sent = async (name: ProviderName) => {
    await ask('fine', name);
    const { headers } = provider.calls[0];
    return [
      headers.authorization,
      headers['openai-organization'],
      headers['openai-project'],
      headers['x-secret'],
    ].filter(Boolean);
  };
  const before = process.env;
  process.env = { ...before, ...KEYS, OPENAI_CUSTOM_HEADERS: 'x-secret: custom' };
  try {
    expect(await sent('openai')).toEqual(['Bearer openai-secret', 'org', 'project']);
    expect(await sent('openrouter')).toEqual(['Bearer openrouter-secret']);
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
