import { LIMITS } from '../../../contracts/limits';
import { runErrorOf } from '../../../contracts/run-failure';
import { field, useRoleCalls } from './role-call-harness';

const setUp = useRoleCalls();

test('asks once, stores the turn, and answers a repeat from the store', async () => {
  const [onCall, beforeRequest] = [jest.fn(), jest.fn()];
  const response = 'Here:\n```python\ndef solution(): pass\n```';
  const { call, calls, sessions } = await setUp(() => response, { onCall, beforeRequest });
  const first = await call({ extract: 'solution', history: 'session' });
  expect(first.code?.trim()).toBe('def solution(): pass');
  expect(first.working_ms).toBeGreaterThan(0);
  expect(await call({ extract: 'solution', history: 'session' })).toEqual({ ...first, working_ms: 0 });
  expect(calls).toHaveLength(1);
  expect((await sessions.histories('s')).solver.history).toEqual([{ problem: 'Add.', response }]);
  expect(await sessions.calls('s')).toMatchObject([
    { prompt: calls[0].prompt, model: 'openai/m', usage: { total_tokens: 15 } },
  ]);
  expect(onCall.mock.calls.flat()).toEqual(await sessions.callSummaries('s'));
  expect(beforeRequest).toHaveBeenCalledTimes(1);
});

test('the same turn with other inputs is a new call, and a broken hook loses nothing', async () => {
  const { call } = await setUp(({ index }) => `reply ${index}`, {
    onCall: () => Promise.reject(new Error('broken')),
  });
  await call();
  expect((await call({ inputs: { problem: 'Subtract.' } })).response).toBe('reply 1');
});

test('sends the listed turns without their reasoning, and with a placeholder for null content', async () => {
  const { call, calls } = await setUp(({ index }) =>
    index === 1 ? { finish_reason: 'length' } : '<think>hm</think>a',
  );
  const first = await call();
  const second = await call({ turn: 'solver#2', inputs: { feedback: 'Wrong.' }, history: [first.key] });
  expect(second).toMatchObject({ response: '', flags: ['cut_off', 'empty'] });
  await call({ turn: 'solver#3', inputs: { feedback: 'Again.' }, history: [first.key, second.key] });
  expect(calls[2].messages).toEqual([
    { role: 'system', content: 'Solve.' },
    { role: 'user', content: calls[0].prompt },
    { role: 'assistant', content: 'a' },
    { role: 'user', content: calls[1].prompt },
    { role: 'assistant', content: '(empty)' },
    { role: 'user', content: expect.stringContaining('Again.') },
  ]);
  await expect(call({ history: ['gone'] })).rejects.toThrow('no longer holds the earlier turn gone');
});

test('continues a session that PrismBench wrote', async () => {
  const { call, calls, redis } = await setUp(() => '<think>hm</think>new');
  await redis.hset('session:s', 'data', '{"session_id": "s", "roles": ["solver"]}');
  await redis.hset(
    'session:s:solver',
    'data',
    '{"role": "solver", "history": [{"problem": "Old.", "response": "old"}]}',
  );
  await call({ history: 'session' });
  await call({ history: 'session', turn: 'solver#2' });
  expect(calls[1].messages.slice(1, -1).map(({ content }) => content)).toEqual([
    expect.stringContaining('Old.'),
    'old',
    calls[0].prompt,
    'new',
  ]);
});

test('a reply without its typed outputs is stored, and fails as bad_reply', async () => {
  const templates = [
    { name: 'default', inputs: [field('problem')], outputs: [field('score', 'int'), field('why')] },
  ];
  const { call, calls, sessions } = await setUp(() => 'I would rather not.', {}, { templates });
  for (let repeat = 0; repeat < 2; repeat++) {
    expect(await call().catch(runErrorOf)).toMatchObject({
      kind: 'bad_reply',
      message: expect.stringMatching(/^solver: .*score/s),
    });
  }
  expect(calls).toHaveLength(1);
  expect(await sessions.calls('s')).toHaveLength(1);
});

test('a reply that lacks another output still gives its response', async () => {
  const templates = [
    { name: 'default', inputs: [field('problem')], outputs: [field('response'), field('score', 'int')] },
  ];
  const { call } = await setUp(() => '{"response": "text"}', {}, { templates });
  expect((await call()).response).toContain('text');
});

test('inputs that fit no template, and a full history, are refused before anything is paid', async () => {
  const { call, calls, redis } = await setUp(() => 'a');
  expect(await call({ inputs: { other: 1 } }).catch(runErrorOf)).toMatchObject({
    kind: 'configuration',
    role: 'solver',
  });
  const full = `{"role": "solver", "history": [{"response": "${'x'.repeat(LIMITS.historyBytes)}"}]}`;
  await redis.hset('session:s:solver', 'data', full);
  expect(await call().catch(runErrorOf)).toMatchObject({
    kind: 'prompt_too_long',
    message: expect.stringContaining('64 MiB'),
  });
  expect(calls).toHaveLength(0);
});

test('replays a recording by turn, at no cost', async () => {
  const { call, calls, blobs, sessions } = await setUp(() => 'live');
  const replies = [{ turn: 'solver#1', model: 'deepseek/d', content: 'recorded', finish_reason: 'length' }];
  const recording_ref = await blobs.putJson({ replies });
  expect(await call({ recording_ref })).toMatchObject({ response: 'recorded', flags: ['cut_off'] });
  expect(await sessions.callSummaries('s')).toMatchObject([
    { model: 'deepseek/d', replayed: true, usage: { calls: 1, total_tokens: 0, cost: 0 } },
  ]);
  expect(await call({ recording_ref, turn: 'solver#2' }).catch(runErrorOf)).toMatchObject({
    kind: 'replay_exhausted',
    message: 'solver: the recording has no reply for solver#2. It has: solver#1.',
  });
  expect(calls).toHaveLength(0);
});
