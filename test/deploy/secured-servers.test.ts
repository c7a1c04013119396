import { join } from 'node:path';
import { connectRedis } from '../../store/redis';
import { freePort } from '../../workers/local-stack/free-port';
import { startChallengeProvider } from '../support/challenge-provider';
import { until, workspace } from '../support/cli';
import { startRedis } from '../support/start-redis';
import { startTemporal } from './start-temporal';
import { makeCertificates, startGrpcProxy, startTlsProxy } from './tls-proxies';

const RUN = ['run', '--concept', 'loops', '--difficulty', 'easy'];
const PASSWORD = 'secret/p@ss%word';
const user = workspace();
let provider, redis, temporal, redisProxy, temporalProxy, env;

const redisUrl = (login: string) => `rediss://${login}localhost:${redisProxy.port}`;

beforeAll(async () => {
  const port = await freePort();
  [provider, redis, temporal] = await Promise.all([
    startChallengeProvider(),
    startRedis(),
    startTemporal(port, '--namespace=team'),
  ]);
  const admin = connectRedis(redis.url);
  await admin.config('SET', 'requirepass', PASSWORD);
  admin.disconnect();
  const certificates = makeCertificates(user.folder, ['localhost', 'temporal.test']);
  redisProxy = await startTlsProxy(certificates, Number(new URL(redis.url).port));
  temporalProxy = await startGrpcProxy(certificates, port, 'secret-key');
  env = {
    TEMPORAL_ADDRESS: `127.0.0.1:${temporalProxy.port}`,
    TEMPORAL_NAMESPACE: 'team',
    TEMPORAL_API_KEY: 'secret-key',
    TEMPORAL_TLS_SERVER_NAME: 'temporal.test',
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: join(user.folder, 'ca.pem'),
    TEMPORAL_TLS_CLIENT_CERT_PATH: join(user.folder, 'client.pem'),
    TEMPORAL_TLS_CLIENT_KEY_PATH: join(user.folder, 'client.key'),
    REDIS_URL: redisUrl(`:${encodeURIComponent(PASSWORD)}@`),
    NODE_EXTRA_CA_CERTS: join(user.folder, 'ca.pem'),
  };
});

afterAll(async () => {
  await user.close();
  for (const proxy of [redisProxy, temporalProxy]) proxy?.close();
  await Promise.all([provider.close(), redis.stop(), temporal.stop()]);
});

test('a client and a worker use the namespace, mutual TLS, the API key and rediss://', async () => {
  const worker = user.start(['worker'], { ...env, OPENAI_BASE_URL: provider.url });
  await until(() => /Worker ready|prismflow: /.test(worker.output.stderr));
  expect(worker.output.stderr).toContain('Worker ready');
  expect(await user.json(RUN, env)).toMatchObject({ outcome: 'passed' });
  expect([...temporalProxy.methods]).toEqual(
    expect.arrayContaining(['StartWorkflowExecution', 'PollWorkflowTaskQueue', 'PollActivityTaskQueue']),
  );
  worker.kill('SIGTERM');
  expect(await worker.done).toMatchObject({ status: 0, stderr: expect.not.stringContaining('secret') });
});

test.each([
  ['namespace', RUN, () => ({ TEMPORAL_NAMESPACE: 'other' }), /TEMPORAL_NAMESPACE: .* no namespace "other"/],
  [
    'API key',
    ['worker'],
    () => ({ TEMPORAL_API_KEY: 'secret-old' }),
    /TEMPORAL_API_KEY: .* refuses this key/,
  ],
  [
    'server name',
    ['worker'],
    () => ({ TEMPORAL_TLS_SERVER_NAME: 'other.test' }),
    /certificate was not accepted/,
  ],
  ['password', ['worker'], () => ({ REDIS_URL: redisUrl(':secret-old@') }), /REDIS_URL: .* refuses this/],
  ['login', ['serve', '--port', '0'], () => ({ REDIS_URL: redisUrl('') }), /needs a password/],
  ['CA', ['list'], () => ({ NODE_EXTRA_CA_CERTS: undefined }), /set NODE_EXTRA_CA_CERTS/],
  ['URL', ['list'], () => ({ REDIS_URL: redisUrl(`:${PASSWORD}@`) }), /percent-encoded/],
])('a fault in the %s is named, and no secret is', async (_, args, wrong, message) => {
  const { status, stdout, stderr } = await user.run(args, { ...env, ...wrong() });
  expect(stderr).toMatch(message);
  expect(stdout + stderr).not.toContain('secret');
  expect(status).toBe(2);
});

test('a worker gives up, by name, on servers that never come', async () => {
  const address = `127.0.0.1:${await freePort()}`;
  const { status, stderr } = await user.run(['worker'], {
    TEMPORAL_ADDRESS: address,
    REDIS_URL: `redis://:secret@${address}`,
    PRISMFLOW_SERVER_WAIT_SECONDS: '0',
  });
  expect(stderr).toMatch(/Temporal does not answer at .* Redis does not answer at .* Gave up after 0 s/);
  expect(stderr).not.toContain('secret');
  expect(status).toBe(1);
});
