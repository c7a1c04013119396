import { callApi, startServe } from '../support/call-api';
import { fenced, gate, PROBLEM, RIGHT, WRONG } from '../support/challenge-provider';
import { until } from '../support/cli';
import { startRunningStack } from '../support/running-stack';

const REQUEST = { concept: 'recursion', difficulty_level: 'easy' };
const ECHO = `import { defineEnvironment } from 'prismflow';
export default defineEnvironment(async ({ request }) => {
  if (request.fail) throw new Error('asked to fail');
  return { success: true, echoed: request.id };
});`;
let stack: Awaited<ReturnType<typeof startRunningStack>>;
const call = (route, body?, headers?, signal?) => callApi(stack.apiUrl, route, body, headers, signal);
const solve = (session_id, problem_statement = 'Double n.', role = 'problem_solver') =>
  call('POST /interact', { session_id, role, input_data: { problem_statement }, use_agent: false });
const turns = async (id) =>
  (await call(`GET /session_history/${encodeURIComponent(id)}`)).body.history.problem_solver?.history;

beforeAll(async () => {
  stack = await startRunningStack({
    prepare: (user) => {
      user.write('configs/outside.yaml', 'role: outside');
      user.write('environments/environment_echo.ts', ECHO);
    },
  });
});
beforeEach(() => stack.provider.script());
afterAll(() => stack?.close());

describe('sessions', () => {
  test('a session is continued, read, listed and deleted, and is no run', async () => {
    stack.provider.script({ problem_solver: ['first', 'second'] });
    expect((await solve('s', 'one')).body).toEqual({ message: 'first', session_id: 's' });
    await solve('s', 'two');
    expect(stack.provider.calls[1].messages.map(({ role }) => role)).toEqual([
      'system',
      'user',
      'assistant',
      'user',
    ]);
    const history = [
      { problem_statement: 'one', response: 'first' },
      { problem_statement: 'two', response: 'second' },
    ];
    const data = { role: 'problem_solver', history };
    expect((await call('GET /session_history/s')).body).toEqual({
      session_id: 's',
      history: { problem_solver: data },
    });
    expect((await call('GET /active_sessions')).body['session:s:problem_solver']).toEqual({ data });
    expect((await call('GET /runs')).body).toEqual([]);
    expect((await call('DELETE /session/s')).body).toEqual({ message: 'Session s deleted' });
    expect((await call('DELETE /session/s')).status).toBe(404);
    expect(await call('GET /session_history/s')).toMatchObject({ status: 200, body: { history: {} } });
  });

  test('50 concurrent calls, all alike, leave 50 turns', async () => {
    stack.provider.script({ problem_solver: ({ index }) => `reply ${index}` });
    const answers = await Promise.all(Array.from({ length: 50 }, () => solve('crowd')));
    const messages = answers.map(({ body }) => body.message ?? body.detail).sort();
    expect((await turns('crowd')).map(({ response }) => response).sort()).toEqual(messages);
    expect(new Set(messages).size).toBe(50);
  });

  test('a session that PrismBench wrote continues', async () => {
    const { redis } = stack.client.store;
    await redis.hset('session:old', 'data', '{"session_id": "old", "roles": ["problem_solver"]}');
    const history = '[{"problem_statement": "before", "response": "caf\\u00e9"}]';
    await redis.hset(
      'session:old:problem_solver',
      'data',
      `{"role": "problem_solver", "history": ${history}}`,
    );
    await solve('old');
    expect(stack.provider.calls[0].messages[2].content).toBe('café');
    expect(await turns('old')).toHaveLength(2);
  });

  test("an id cannot reach another session's keys", async () => {
    await solve('a');
    for (const id of ['a:problem_solver', 'a*', `a/b?${'語'.repeat(196)}`]) {
      expect((await call(`DELETE /session/${encodeURIComponent(id)}`)).status).toBe(404);
      await solve(id);
      expect(await turns(id)).toHaveLength(1);
      expect((await call(`DELETE /session/${encodeURIComponent(id)}`)).status).toBe(200);
    }
    expect(await turns('a')).toHaveLength(1);
  });

  test.each(['nobody', '../outside', '__proto__'])(
    'the role %s is 404, with the roles there are',
    async (role) => {
      const { status, body } = await solve('x', 'p', role);
      expect([status, body]).toEqual([404, { detail: expect.stringContaining('problem_solver') }]);
    },
  );

  test('a template mismatch and a provider fault are 500, and leave no turn', async () => {
    const mismatch = await solve('x', 'p', 'problem_fixer');
    expect([mismatch.status, mismatch.body]).toEqual([
      500,
      { detail: expect.stringContaining('no template') },
    ]);
    for (const [status, calls] of [
      [401, 1],
      [503, 5],
    ]) {
      const body = { error: { message: 'not today' } };
      stack.provider.script({ problem_solver: { status, body, headers: { 'retry-after-ms': '10' } } });
      expect(await solve('x')).toMatchObject({
        status: 500,
        body: { detail: expect.stringContaining('not today') },
      });
      expect(stack.provider.calls).toHaveLength(calls);
    }
    expect(await turns('x')).toBeUndefined();
  });
});

describe('runs', () => {
  test('passed, failed and invalid are 200', async () => {
    const passed = await call('POST /run-challenge?environment_name=environment_coding_challenge', REQUEST);
    expect(passed).toMatchObject({
      status: 200,
      body: { success: true, data_trail: [{ output: 'All tests passed.' }] },
    });
    stack.provider.script({ problem_solver: fenced(WRONG), problem_fixer: fenced(WRONG) });
    const once = { ...REQUEST, max_attempts: 1 };
    expect(await call('POST /run-challenge', once)).toMatchObject({
      status: 200,
      body: { outcome: 'failed' },
    });
    const broken = { problem_statement: PROBLEM, test_cases: 'def (' };
    expect(await call('POST /run-challenge', broken)).toMatchObject({
      status: 200,
      body: { outcome: 'invalid' },
    });
  });

  test("a provider's fault is 502 with the result, and a retry goes on", async () => {
    stack.provider.script({ problem_solver: { status: 401, body: { error: { message: 'bad key' } } } });
    const { status, body } = await call('POST /run-challenge?id=fault', REQUEST);
    expect([status, body.outcome, body.error.kind, body.detail]).toEqual([
      502,
      'error',
      'bad_key',
      body.reason,
    ]);
    expect(await call('GET /runs/fault/result')).toMatchObject({ status: 200, body: { outcome: 'error' } });
    const held = gate(fenced(RIGHT));
    stack.provider.script({ problem_solver: held.reply });
    expect((await call('POST /runs?id=fault&retry=true', REQUEST)).status).toBe(202);
    expect((await call('GET /runs/fault/result')).status).toBe(409);
    held.open();
    expect((await call('POST /run-challenge?id=fault', REQUEST)).body.outcome).toBe('passed');
    expect(stack.provider.callsTo('challenge_designer')).toHaveLength(0);
  });

  test('an id names one run of one request, which outlasts a caller who hangs up', async () => {
    const [id, held, caller] = ['team/a:1', gate(PROBLEM), new AbortController()];
    const encoded = encodeURIComponent(id);
    stack.provider.script({ challenge_designer: held.reply });
    const waiting = call(`POST /run-challenge?id=${encoded}`, REQUEST, {}, caller.signal).catch(() => {});
    await until(() => stack.provider.calls.length);
    caller.abort();
    await waiting;

    expect(await call('POST /runs', { ...REQUEST, id })).toMatchObject({
      status: 200,
      body: { id, attached: true },
    });
    expect((await call(`GET /runs/${encoded}`)).body).toMatchObject({ id, state: 'running' });
    expect((await call(`GET /runs/${encoded}/result`)).status).toBe(409);
    const other = () => call(`POST /runs?id=${encoded}`, { ...REQUEST, concept: 'sorting' });
    expect((await other()).status).toBe(409);
    held.open();
    const again = () => call(`POST /run-challenge?id=${encoded}`, { ...REQUEST, concept: ['recursion'] });
    expect((await again()).body.outcome).toBe('passed');
    expect((await again()).body.outcome).toBe('passed');
    expect((await other()).status).toBe(409);
    expect(stack.provider.calls).toHaveLength(6);
    expect((await call('GET /runs?limit=1')).body).toMatchObject([{ id, outcome: 'passed' }]);
  });

  test("a user's environment gets and gives fields of its own, and its failure is 500", async () => {
    const route = 'POST /run-challenge?environment_name=environment_echo';
    expect(await call(route, { id: 7 })).toMatchObject({ status: 200, body: { echoed: 7 } });
    expect(await call(route, { fail: true })).toMatchObject({
      status: 500,
      body: { outcome: 'error', detail: expect.stringContaining('asked to fail') },
    });
  });

  test('a run is cancelled', async () => {
    stack.provider.script({ challenge_designer: { hang: true } });
    const { status, headers, body } = await call('POST /runs', REQUEST);
    expect(status).toBe(202);
    await until(() => stack.provider.calls.length);
    expect((await call(`POST ${headers.location}/cancel`)).body).toEqual({ id: body.id, cancelled: true });
    expect((await call(`POST /run-challenge?id=${body.id}`, REQUEST)).status).toBe(409);
    expect((await call(`GET ${headers.location}`)).body.state).toBe('cancelled');
    expect((await call(`POST ${headers.location}/cancel`)).body.cancelled).toBe(false);
  });

  test('a server that stops tells a waiting caller the id, and the run goes on', async () => {
    const [serve, held] = [await startServe(stack.user), gate(PROBLEM)];
    stack.provider.script({ challenge_designer: held.reply });
    const waiting = callApi(serve.url, 'POST /run-challenge', REQUEST);
    await until(() => stack.provider.calls.length);
    serve.kill('SIGTERM');
    const { status, body } = await waiting;
    expect([status, (await serve.done).status]).toEqual([503, 0]);
    held.open();
    expect((await stack.client.wait(body.id)).outcome).toBe('passed');
  });

  test.each(['GET /runs/none', 'GET /runs/none/result', 'POST /runs/none/cancel'])(
    '%s is 404',
    async (route) => {
      expect(await call(route)).toMatchObject({
        status: 404,
        body: { detail: expect.stringContaining('No such run') },
      });
    },
  );

  test.each(['nope', 'interact'])('the environment %s is 404, with those there are', async (name) => {
    const { status, body } = await call(`POST /run-challenge?environment_name=${name}`, REQUEST);
    expect([status, body.detail]).toEqual([404, expect.stringContaining('environment_coding_challenge')]);
  });

  test('only a keyless model may bring its address', async () => {
    const solver_model = { model_provider: 'local', model_name: 'mine', api_base: stack.provider.url };
    expect((await call('POST /run-challenge', { ...REQUEST, solver_model })).body.model).toBe('local/mine');
    solver_model.model_provider = 'openai';
    const { status, body } = await call('POST /run-challenge', { ...REQUEST, solver_model });
    expect([status, body.detail]).toEqual([422, expect.stringMatching(/^solver_model.api_base: /)]);
  });
});

test('readiness and environments come from the workers, with no paid call', async () => {
  const { body } = await call('GET /ready');
  for (const name of [
    'temporal',
    'redis',
    'workers',
    'sandbox',
    'environment_coding_challenge/problem_solver',
  ]) {
    expect(body.checks[name].status).toBe('healthy');
  }
  expect((await call('GET /environments')).body).toContainEqual(
    expect.objectContaining({ name: 'environment_coding_challenge', problem: null }),
  );
  stack.user.write('configs/agents/problem_fixer.yaml', 'role: [');
  const broken = await until(async () => {
    const answer = await call('GET /ready');
    return answer.body.detail?.includes('problem_fixer') ? answer : null;
  });
  expect([broken.status, broken.body.status]).toEqual([503, 'degraded']);
  expect(stack.provider.calls).toHaveLength(0);
});
