import { checkServers } from '../../client/check-health';
import { PrismflowClient } from '../../client/prismflow-client';
import { gate, RIGHT, startChallengeProvider } from '../support/challenge-provider';
import { until, workspace } from '../support/cli';

const REQUEST = { concept: 'a', difficulty_level: 'easy' };
let provider, user, worker, client;

async function startWorker() {
  const started = user.start(['worker']);
  await until(() => started.output.stderr.includes('Worker ready'));
  return started;
}

async function holdSolver(start) {
  const reply = gate(RIGHT);
  provider.script({ problem_solver: reply.reply });
  await start();
  await until(() => provider.calls.length === 6);
  return reply;
}

const setMemory = (bytes: number, policy = 'noeviction') =>
  client.store.redis
    .config('SET', 'maxmemory', bytes)
    .then(() => client.store.redis.config('SET', 'maxmemory-policy', policy));

beforeAll(async () => {
  provider = await startChallengeProvider();
  user = workspace({ OPENAI_BASE_URL: provider.url });
  worker = await startWorker();
  const { temporal_address, redis_url } = user.stack();
  client = await PrismflowClient.connect({ TEMPORAL_ADDRESS: temporal_address, REDIS_URL: redis_url });
});
afterEach(() => setMemory(0));
afterAll(async () => {
  await client.close();
  await Promise.all([user.close(), provider.close()]);
});

test('while Redis is out of memory, the worker and the study say so; with room, all goes on', async () => {
  const plan = { concepts: ['a'], difficulties: ['easy'] };
  const reply = await holdSolver(() => client.studies.start(plan, { id: 'full' }));
  await setMemory(1);
  reply.open();
  await client.start(REQUEST, { id: 'started-while-full' });
  await until(() => worker.output.stderr.includes('Redis is out of memory: raise its maxmemory. Work waits'));
  await until(async () => (await client.studies.status('full')).reason?.includes('out of memory'));
  expect(await client.store.runs.result('full-p1-m1')).toBeNull();
  expect((await checkServers(client)).redis.status).toBe('degraded');

  await setMemory(0);
  expect(await client.studies.wait('full')).toMatchObject({ state: 'finished', passed: 1 });
  expect(await client.wait('started-while-full')).toMatchObject({ outcome: 'passed' });
  expect(provider.calls).toHaveLength(12);
  await until(() => worker.output.stderr.includes('Redis takes writes again'));
});

test.each([
  [2 ** 30, 'allkeys-lru', 'degraded', 'maxmemory-policy is allkeys-lru'],
  [2 ** 30, 'volatile-lru', 'healthy', 'takes writes'],
  [2 ** 30, 'noeviction', 'healthy', 'takes writes'],
  [0, 'allkeys-lru', 'healthy', 'takes writes'],
])('a Redis with maxmemory %d and %s is %s', async (bytes, policy, status, detail) => {
  await setMemory(bytes, policy);
  expect((await checkServers(client)).redis).toEqual({ status, detail: expect.stringContaining(detail) });
});

test('SIGTERM lets a call in flight finish and be stored, and the next worker does not repeat it', async () => {
  const reply = await holdSolver(() => client.start(REQUEST, { id: 'term' }));
  const [stopping] = await client.store.workers.live();
  worker.kill('SIGTERM');
  await until(async () => (await client.store.workers.live()).every(({ id }) => id !== stopping.id));
  const stopped = worker.done;
  // Started now, to keep the local stack up.
  worker = await startWorker();
  reply.open();

  expect(await stopped).toMatchObject({ status: 0 });
  expect((await client.store.sessions.calls('term')).map(({ content }) => content)).toContain(RIGHT);
  expect(await client.wait('term')).toMatchObject({ outcome: 'passed' });
  expect(provider.calls.map(({ aborted }) => aborted)).toEqual(Array(6).fill(false));
});
