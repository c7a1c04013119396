import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { connectRedis } from '../../store/redis';
import { freePort } from '../../workers/local-stack/free-port';
import { gate, RIGHT, startChallengeProvider } from '../support/challenge-provider';
import { until, workspace } from '../support/cli';
import { startRedis } from '../support/start-redis';

const RUN = ['run', '--concept', 'a', '--difficulty', 'easy'];
const portOf = ({ url }) => Number(new URL(url).port);
let provider, user;
const servers = [];
const redis = async (...flags) => servers[servers.push(await startRedis(...flags)) - 1];

beforeAll(async () => (provider = await startChallengeProvider()));
beforeEach(() => (user = workspace({ OPENAI_BASE_URL: provider.url })));
afterEach(() => user.close());
afterAll(() => Promise.all([provider.close(), ...servers.map((server) => server.stop())]));

test('after a failover that leaves connections open, a paid reply is stored on the new primary', async () => {
  const old = await redis('--repl-diskless-sync-delay', '0');
  const next = await redis('--replicaof', '127.0.0.1', `${portOf(old)}`);
  let primary = old;
  // It stands for a name that comes to lead elsewhere.
  const name = createServer((socket) => {
    const server = connect(portOf(primary), '127.0.0.1').on('error', () => socket.destroy());
    socket
      .on('error', () => server.destroy())
      .pipe(server)
      .pipe(socket);
  });
  await once(name.listen(0, '127.0.0.1'), 'listening');
  const [toOld, toNext] = [old, next].map(({ url }) => connectRedis(url));
  try {
    const solver = gate(RIGHT);
    provider.script({ problem_solver: solver.reply });
    const run = user.json(RUN, { REDIS_URL: `redis://127.0.0.1:${name.address().port}` });
    await until(
      async () => provider.calls.length === 6 && (await toOld.info('replication')).includes('state=online'),
    );
    await toOld.call('FAILOVER');
    await until(async () => (await toNext.info('replication')).includes('role:master'));
    primary = next;
    solver.open();
    expect([(await run).outcome, provider.calls.length]).toEqual(['passed', 6]);
  } finally {
    for (const link of [toOld, toNext]) link.disconnect();
    name.close();
  }
});

test('cluster mode is refused by name', async () => {
  const { url: REDIS_URL } = await redis('--cluster-enabled', 'yes', '--cluster-port', `${await freePort()}`);
  expect(await user.run(RUN, { REDIS_URL })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('cluster mode'),
  });
  expect(await user.run(['doctor'], { REDIS_URL })).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('cluster mode'),
  });
});

test('doctor warns when persistence is off', async () => {
  const { url: REDIS_URL } = await redis('--appendonly', 'no');
  expect((await user.run(['doctor'], { REDIS_URL })).stdout).toMatch(/warning +redis +Persistence/);
});

test('`up` is healthy only once its worker takes work', async () => {
  const port = await freePort();
  user.start([
    'up',
    '--port',
    `${port}`,
    '--temporal-port',
    `${await freePort()}`,
    '--ui-port',
    `${await freePort()}`,
  ]);
  await until(() =>
    fetch(`http://127.0.0.1:${port}/health`).then(
      ({ ok }) => ok,
      () => false,
    ),
  );
  expect((await fetch(`http://127.0.0.1:${port}/environments`)).status).toBe(200);
});
