import { once } from 'node:events';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { createServer as createTlsServer } from 'node:tls';
import { dispatcherFor } from '../../activities/providers/dispatcher';
import { freePort } from '../../workers/local-stack/free-port';
import { startChallengeProvider } from '../support/challenge-provider';
import { until, workspace } from '../support/cli';
import { launchBrowser } from '../support/launch-browser';
import { startRunningStack } from '../support/running-stack';
import { makeCertificates } from './tls-proxies';

const REQUEST = { concept: 'a', difficulty_level: 'easy' };
const RUN = ['run', '--concept', 'a', '--difficulty', 'easy'];

describe('a worker with a key', () => {
  let stack, other;
  beforeAll(async () => {
    other = await startChallengeProvider();
    stack = await startRunningStack({
      env: {
        OPENAI_API_KEY: 'secret',
        GATEWAY: 'gateway-secret',
        PRISMFLOW_ALLOWED_API_BASES: `${other.url}/allowed/`,
      },
    });
  });
  afterAll(() => Promise.all([stack.close(), other.close()]));
  beforeEach(() => [stack.provider, other].forEach((provider) => provider.script()));

  const elsewhere = (more = {}) => ({
    model_provider: 'openai',
    model_name: 'm',
    api_base: other.url,
    ...more,
  });
  async function straightToTemporal(type, input) {
    const args = [
      'workflow',
      'execute',
      '--task-queue',
      'prismflow',
      '--type',
      type,
      '--input',
      JSON.stringify(input),
    ];
    return (await stack.temporal(args)).stdout;
  }

  test.each([
    [
      'environment_coding_challenge',
      () => ({ ...REQUEST, solver_model: elsewhere() }),
      'PRISMFLOW_ALLOWED_API_BASES=http',
    ],
    [
      'environment_coding_challenge',
      () => ({ ...REQUEST, author_model: elsewhere() }),
      'PRISMFLOW_ALLOWED_API_BASES=http',
    ],
    [
      'study',
      () => ({ concepts: ['a'], difficulties: ['easy'], models: [elsewhere()] }),
      'PRISMFLOW_ALLOWED_API_BASES=http',
    ],
    [
      'environment_coding_challenge',
      () => ({ ...REQUEST, solver_model: elsewhere({ api_base: null, api_key_env: 'GATEWAY' }) }),
      'api_key_env cannot',
    ],
    [
      'environment_coding_challenge',
      () => ({ ...REQUEST, solver_model: elsewhere({ model_provider: 'local', api_key_env: 'UNSET' }) }),
      'api_key_env cannot',
    ],
  ])('sends it nowhere new for a %s that came straight to Temporal (%#)', async (type, input, remedy) => {
    expect(await straightToTemporal(type, input())).toContain(remedy);
    expect([other.calls, stack.provider.calls]).toEqual([[], []]);
  });

  test('sends it to an address that the owner allows', async () => {
    const solver_model = elsewhere({ api_base: `${other.url}/allowed` });
    expect(await straightToTemporal('environment_coding_challenge', { ...REQUEST, solver_model })).toContain(
      'COMPLETED',
    );
    expect(other.calls[0].headers.authorization).toBe('Bearer secret');
  });

  test("sends it where the owner's --input and plan say", async () => {
    const { user } = stack;
    await user.run([...RUN, '--input', JSON.stringify({ solver_model: elsewhere() })]);
    user.write(
      'plan.yaml',
      JSON.stringify({
        concepts: ['a'],
        difficulties: ['easy'],
        models: [elsewhere({ api_key_env: 'GATEWAY' })],
      }),
    );
    await user.run(['study', 'plan.yaml']);
    expect(other.callsTo('problem_solver').map(({ headers }) => headers.authorization)).toEqual([
      'Bearer secret',
      'Bearer gateway-secret',
    ]);
  });

  test.each([{ solver_model: { model_provider: 'local', api_key_env: 'GATEWAY' } }, { author_model: {} }])(
    'refuses %j over HTTP',
    async (given) => {
      const [[field, more]] = Object.entries(given);
      const body = JSON.stringify({ ...REQUEST, [field]: elsewhere(more) });
      const response = await fetch(`${stack.apiUrl}/runs`, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body,
      });
      expect([response.status, (await response.json()).detail]).toEqual([
        422,
        expect.stringMatching(`^${field}.api_`),
      ]);
    },
  );

  /** The addresses that these processes listen on. */
  function listenersOf(pids) {
    const links = pids.flatMap((pid) =>
      readdirSync(`/proc/${pid}/fd`).map((fd) => {
        try {
          return readlinkSync(`/proc/${pid}/fd/${fd}`);
        } catch {
          return '';
        }
      }),
    );
    const rows = readFileSync('/proc/net/tcp', 'utf8')
      .trim()
      .split('\n')
      .map((line) => line.trim().split(/\s+/));
    return rows
      .filter((row) => row[3] === '0A' && links.includes(`socket:[${row[9]}]`))
      .map((row) => row[1].split(':'))
      .map(([host, port]) => `http://${Buffer.from(host, 'hex').reverse().join('.')}:${parseInt(port, 16)}`);
  }

  const get = (url, headers) =>
    new Promise((resolve) => {
      const sent = request(url, { headers, timeout: 2000 }, (response) =>
        text(response).then(
          (body) => resolve({ status: response.statusCode, body }),
          () => resolve({}),
        ),
      );
      sent
        .on('error', () => resolve({}))
        .on('timeout', () => sent.destroy())
        .end();
    });

  (process.platform === 'linux' ? test : test.skip)(
    "answers a foreign web page on none of the stack's ports",
    async () => {
      const { supervisor, temporal, redis, ui_url } = stack.user.stack();
      const [path, browser] = ['/api/v1/namespaces', await launchBrowser()];
      await until(async () => (await get(ui_url + path, {})).body?.includes('default'));
      expect(await get(ui_url + path, { host: 'rebound.test' })).toMatchObject({ status: 403 });
      expect(await get(ui_url + path, { origin: 'http://rebound.test' })).toMatchObject({ status: 403 });

      const listeners = listenersOf([stack.up.pid, supervisor.pid, temporal.pid, redis.pid]);
      const answering = [];
      for (const url of listeners)
        if ((await get(url + path, { host: 'rebound.test' })).body?.includes('namespaceInfo'))
          answering.push(url);
      expect([listeners.includes(ui_url), answering.length]).toEqual([true, 1]);
      // That one is the Web UI behind its guard, where no browser goes.
      await expect((await browser.newPage()).goto(answering[0]))
        .rejects.toThrow('ERR_UNSAFE_PORT')
        .finally(() => browser.close());
    },
  );

  test("guard-ui, which Compose runs, passes on only the user's own requests", async () => {
    const [port, ui] = [await freePort(), new URL(stack.user.stack().ui_url)];
    const guard = stack.user.start(['guard-ui', ui.hostname, ui.port, '--port', `${port}`]);
    await until(() => guard.output.stdout);
    expect(await get(`http://127.0.0.1:${port}/`, {})).toMatchObject({
      status: 200,
      body: expect.stringContaining('<!doctype html>'),
    });
    expect(await get(`http://127.0.0.1:${port}/`, { host: 'rebound.test' })).toMatchObject({ status: 403 });
  });
});

describe('behind a proxy', () => {
  let provider, user, tls, proxy, tunnels, proxyUrl, tlsPort;
  const splice = (a, b) =>
    [a, b].forEach((socket) => socket.on('error', () => {}).pipe(socket === a ? b : a));

  beforeAll(async () => {
    [provider, user] = [await startChallengeProvider(), workspace()];
    const { cert, key } = makeCertificates(user.folder, ['models.test', 'localhost']);
    tls = createTlsServer({ cert, key }, (socket) =>
      splice(socket, connect(Number(new URL(provider.url).port), '127.0.0.1')),
    );
    // Whatever name is asked for, a tunnel leads to that server.
    proxy = createServer().on('connect', ({ url }, socket) => {
      tunnels.push(url);
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      splice(socket, connect(tlsPort, '127.0.0.1'));
    });
    await Promise.all([tls, proxy].map((server) => once(server.listen(0, '127.0.0.1'), 'listening')));
    [tlsPort, proxyUrl] = [tls.address().port, `http://127.0.0.1:${proxy.address().port}`];
  });
  afterAll(async () => {
    await Promise.all([user.close(), provider.close()]);
    for (const server of [tls, proxy]) server.close();
  });

  function run(address, env) {
    tunnels = [];
    const proxies = Object.fromEntries(
      ['https_proxy', 'http_proxy', 'grpc_proxy'].map((name) => [name, proxyUrl]),
    );
    const trust = { NODE_EXTRA_CA_CERTS: join(user.folder, 'ca.pem') };
    return user.json([...RUN, '--model', 'local/m', '--api-base', address], { ...proxies, ...trust, ...env });
  }

  test('the provider is reached through it, and the local stack never is', async () => {
    expect(await run('https://models.test/v1', { https_proxy: '', HTTPS_PROXY: proxyUrl })).toMatchObject({
      outcome: 'passed',
    });
    expect(new Set(tunnels)).toEqual(new Set(['models.test:443']));
  });

  test('a model server on this machine is reached without it', async () => {
    expect(await run(provider.url, {})).toMatchObject({ outcome: 'passed' });
    expect(tunnels).toEqual([]);
  });

  test('a certificate that is not trusted stops the run at once, with its remedy', async () => {
    const { error } = await run(`https://localhost:${tlsPort}/v1`, {
      NO_PROXY: 'localhost',
      NODE_EXTRA_CA_CERTS: '',
    });
    expect([error.message, tunnels]).toEqual([expect.stringContaining('NODE_EXTRA_CA_CERTS'), []]);
  });

  test.each([
    ['models.test', 'https://api.models.test', false],
    ['.models.test, other', 'https://models.test', false],
    ['*', 'https://models.test', false],
    ['models.test:8443', 'https://models.test', true],
    ['dels.test', 'https://models.test', true],
    ['127.0.0.0/8', 'https://127.1.2.3', false],
    ['127.0.0.0/24,::1', 'https://127.1.2.3', true],
    ['::1', 'https://[::1]', false],
  ])('with NO_PROXY=%s, %s goes through it: %s', (NO_PROXY, address, isProxied) => {
    expect(
      dispatcherFor(new URL(address), { HTTPS_PROXY: proxyUrl, NO_PROXY }).proxyVariable !== undefined,
    ).toBe(isProxied);
  });
});
