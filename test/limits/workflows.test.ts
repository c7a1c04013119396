import { LIMITS } from '../../contracts/limits';
import { callApi } from '../support/call-api';
import { fenced, PROBLEM, RIGHT, TESTS, WRONG } from '../support/challenge-provider';
import { startRunningStack } from '../support/running-stack';

const MIB = 2 ** 20;
const REQUEST = { concept: 'arithmetic', difficulty_level: 'easy' } as const;
const ENHANCED = 'environment_enhanced_coding_challenge';
// More than Temporal takes in a payload (2 MB) or in a message (4 MB).
const FILLER = `\n# ${'filler '.repeat(650_000)}`;
// A model that has lost its way writes these, and a careless pattern takes quadratic time over them.
const BLANK = '\n'.repeat(200_000);
const OWN = `import { defineEnvironment } from 'prismflow';
export default defineEnvironment(async ({ activities, agents, request }) => {
  const echo = () => activities.echo('x'.repeat(request.echoes));
  while (request.echoes) {
    await Promise.all(Array.from({ length: request.at_once }, echo));
    if (request.once) break;
  }
  const reply = await agents.problem_solver.interact({ problem_statement: 'p' });
  if (request.throws) throw new Error(reply);
  return { success: true, data_trail: [{ reply }] };
});`;
let stack, client, provider;

beforeAll(async () => {
  ({ client, provider } = stack = await startRunningStack({
    env: { NODE_OPTIONS: '--max-old-space-size=512' },
    prepare(user) {
      user.write('environments/environment_own.ts', OWN);
      user.write('environments/environment_own.activities.ts', 'export const echo = async (text) => text;');
      user.write('configs/environment_config.yaml', 'environment_own: { agents: [problem_solver] }');
    },
  }));
  // Or the client would wait for ever.
  void stack.up.done.then(() => client.close());
});
afterAll(() => stack.close());
beforeEach(() => provider.script());

const interact = (session_id, problem_statement = PROBLEM) =>
  callApi(stack.apiUrl, 'POST /interact', {
    session_id,
    role: 'problem_solver',
    input_data: { problem_statement },
  });

test.each([
  ['challenge_designer_advanced', PROBLEM + BLANK + FILLER],
  ['test_generator', fenced(TESTS + FILLER)],
  ['test_validator', `Report${BLANK}${FILLER}\nVERDICT: VALID`],
  ['problem_solver', fenced(WRONG + FILLER)],
  ['test_error_analyzer', FILLER],
  ['problem_fixer', fenced(RIGHT + FILLER)],
])('a run in which %s answers with megabytes ends with its verdict', async (role, reply) => {
  provider.script({ problem_solver: WRONG, [role]: reply });
  const request = { ...REQUEST, num_problems: 1, max_attempts: 1 };
  const { outcome, reason, data_trail } = await client.run(request, { environment: ENHANCED });
  expect([outcome, reason, data_trail.length]).toEqual(['passed', null, 2]);
});

test.each([
  [false, 'passed'],
  [true, 'error'],
])("a user's environment ends with a reply of megabytes (thrown: %s)", async (throws, outcome) => {
  provider.script({ problem_solver: FILLER });
  expect((await client.run({ throws }, { environment: 'environment_own' })).outcome).toBe(outcome);
});

test('a reply is taken up to the limit, and one past it is no verdict', async () => {
  provider.script({ problem_solver: 'x'.repeat(LIMITS.replyBytes - 1000) });
  expect((await interact('large')).body.message.length).toBe(LIMITS.replyBytes - 1000);

  provider.script({
    problem_solver: { status: 200, body: Buffer.alloc(LIMITS.replyBytes + 1, 'x'), stall: true },
  });
  expect(await client.run(REQUEST)).toMatchObject({
    outcome: 'error',
    reason: expect.stringContaining('16 MiB'),
  });
});

test('a full history is refused before a call is paid for', async () => {
  const history = [{ problem_statement: 'p', response: 'x'.repeat(LIMITS.historyBytes) }];
  const role = 'problem_solver';
  await client.store.redis.hset(
    'session:full',
    'data',
    JSON.stringify({ session_id: 'full', roles: [role] }),
  );
  await client.store.redis.hset(`session:full:${role}`, 'data', JSON.stringify({ role, history }));

  expect((await interact('full')).body.detail).toContain('would pass 64 MiB');
  expect(provider.calls).toHaveLength(0);
});

test('a request is taken up to the limit, by the API and the client alike', async () => {
  const overhead = JSON.stringify({ problem_statement: '' }).length;
  const request = (bytes) => ({ problem_statement: 'x'.repeat(bytes - overhead) });
  const post = (body) => callApi(stack.apiUrl, 'POST /run-challenge', body);

  expect((await post(request(LIMITS.requestBytes))).body.outcome).toBe('passed');
  expect((await post(request(LIMITS.requestBytes + 1))).status).toBe(413);
  await expect(client.run(request(LIMITS.requestBytes + 1))).rejects.toThrow('limit is 1 MiB');
  const input_data = request(2 * MIB);
  await expect(client.interact({ session_id: 's', input_data })).rejects.toThrow('limit is 1 MiB');
});

test('more attempts than a history can hold are refused before a call is paid for', async () => {
  const request = { ...REQUEST, num_problems: LIMITS.numProblems, max_attempts: LIMITS.maxAttempts };
  expect((await client.run(request, { environment: ENHANCED })).reason).toContain('is 10000, and the limit');
  expect(provider.calls).toHaveLength(0);
});

test('a run whose history grows too large stores a result before Temporal would end it', async () => {
  const { reason } = await client.run({ echoes: 32_000, at_once: 40 }, { environment: 'environment_own' });
  expect(reason).toContain("Temporal's history can hold");
});

test('a hundred large steps at once fit in one workflow task', async () => {
  const request = { echoes: 100_000, at_once: 100, once: true };
  expect((await client.run(request, { environment: 'environment_own' })).outcome).toBe('passed');
});

test('a study evaluates a problem of the largest size', async () => {
  const line = JSON.stringify({ problem_statement: PROBLEM, test_cases: `${TESTS}\n#` });
  stack.user.write('large.jsonl', `${line.slice(0, -2).padEnd(LIMITS.jsonLineBytes - 2, 'x')}"}`);
  await client.studies.start({ problems: `${stack.user.folder}/large.jsonl` }, { id: 'large-study' });
  expect(await client.studies.wait('large-study')).toMatchObject({ state: 'finished', passed: 1 });
});

describe.each([100, 9000])("Temporal's command line with input nested %i deep", (depth) => {
  test.each(['environment_coding_challenge', 'interact', 'study'])('fails a %s', async (type) => {
    const input = `{"concept": ${'['.repeat(depth)}${']'.repeat(depth)}}`;
    const id = `${type}-${depth}`;
    const flags = ['--task-queue', 'prismflow', '--type', type, '-w', id, '--execution-timeout', '60s'];
    await stack.temporal(['workflow', 'start', ...flags, '--input', input]);
    const handle = (await client.temporal.connect()).workflow.getHandle(id);
    const error = await handle.result().catch((thrown) => thrown);
    expect((await handle.describe()).status.name).toBe('FAILED');
    expect(`${error.cause.message} ${error.cause.cause?.message}`).toMatch(/nested deeper|Bad plan/);
  });
});
