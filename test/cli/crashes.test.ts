import { setTimeout as sleep } from 'node:timers/promises';
import { PACKAGE_ROOT } from '../../formats/folders';
import { freePort } from '../../workers/local-stack/free-port';
import { gate, RIGHT, startChallengeProvider, WRONG } from '../support/challenge-provider';
import { until, workspace } from '../support/cli';
import { startRedis } from '../support/start-redis';

const RUN = ['run', '--concept', 'arithmetic', '--difficulty', 'easy', '--id', 'crash'];
let provider, user;

beforeAll(async () => (provider = await startChallengeProvider()));
afterAll(() => provider.close());
beforeEach(() => (user = workspace({ OPENAI_BASE_URL: provider.url })));
afterEach(() => user.close());

const secondAttemptIsSent = () => until(() => provider.callsTo('problem_solver').length === 2);

async function expectOnePassAfter({ solverCalls }, result) {
  expect(result).toMatchObject({ outcome: 'passed', usage: { calls: 7 } });
  expect(result.data_trail.map((attempt) => attempt.success)).toEqual([false, true]);
  const roles = ['challenge_designer', 'test_generator', 'problem_solver'];
  expect(roles.map((role) => provider.callsTo(role).length)).toEqual([1, 1, solverCalls]);
  const { history } = await user.json(['history', 'crash']);
  expect(roles.map((role) => history[role].history.length)).toEqual([1, 1, 2]);
}

test('after SIGKILL of the worker, then of the whole stack, only the calls on the wire are sent again', async () => {
  provider.script({ problem_solver: [WRONG, { hang: true }, { hang: true }, RIGHT] });
  const first = user.start(RUN);
  await secondAttemptIsSent();
  first.kill('SIGKILL');
  await first.done;

  const second = user.start(RUN);
  await until(() => provider.callsTo('problem_solver').length === 3);
  const { supervisor, temporal, redis } = user.stack();
  for (const { pid } of [second, supervisor, temporal, redis]) process.kill(pid, 'SIGKILL');
  await second.done;

  await expectOnePassAfter({ solverCalls: 4 }, await user.json(RUN));
});

test('a reply that arrives while the servers are down is kept', async () => {
  const reply = gate(RIGHT);
  provider.script({ problem_solver: [WRONG, reply.reply] });
  const run = user.json(RUN);
  await secondAttemptIsSent();
  const { temporal, redis } = user.stack();
  for (const { pid } of [temporal, redis]) process.kill(pid, 'SIGKILL');
  reply.open();

  await expectOnePassAfter({ solverCalls: 2 }, await run);
});

test('SIGTERM lets the call in flight finish and be stored', async () => {
  const reply = gate(RIGHT);
  provider.script({ problem_solver: [WRONG, reply.reply] });
  const first = user.start(RUN);
  await secondAttemptIsSent();
  first.kill('SIGTERM');
  await until(() => first.output.stderr.includes('--id crash'));
  reply.open();
  expect((await first.done).status).toBe(1);

  await expectOnePassAfter({ solverCalls: 2 }, await user.json(RUN));
});

describe('with a server that is slow or away', () => {
  let redis;
  beforeAll(async () => (redis = await startRedis()));
  afterAll(() => redis.stop());

  test('a client that is closed while a call waits for its retry does not end the process', async () => {
    const script = `(async () => {
      const client = await require(${JSON.stringify(PACKAGE_ROOT)}).PrismflowClient.connect();
      await client.delete(['any']).catch((error) => console.log(error.name));
      await client.close();
    })()`;
    const env = { REDIS_URL: redis.url, TEMPORAL_ADDRESS: `127.0.0.1:${await freePort()}` };
    expect(await user.start(['-e', script], env, [process.execPath]).done).toEqual({
      status: 0,
      stdout: 'UnavailableError\n',
      stderr: '',
    });
  });

  test('a command waits for a Redis that stands still, and says so', async () => {
    const up = user.start(['serve', '--port', '0']);
    await until(() => up.output.stdout);
    const { pid } = user.stack().redis;
    process.kill(pid, 'SIGSTOP');
    const list = user.start(['list', '--json']);
    await Promise.race([list.done, until(() => list.output.stderr).then(() => sleep(2000))]);
    process.kill(pid, 'SIGCONT');
    expect(await list.done).toEqual({
      status: 0,
      stdout: '[]\n',
      stderr: expect.stringContaining('Redis is slow'),
    });
  });
});
