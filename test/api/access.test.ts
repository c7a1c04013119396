import { callApi, startServe } from '../support/call-api';
import { workspace } from '../support/cli';
import { launchBrowser } from '../support/launch-browser';

const REQUEST = { concept: 'recursion', difficulty_level: 'easy' };
const PAGE = 'http://localhost:3000';
const TOKEN = { authorization: 'Bearer sesame' };
const user = workspace();
let open: string;
let guarded: string;

beforeAll(async () => {
  // No command that reads this file of keys gets past it.
  user.write('apis.key', Buffer.alloc(2 * 1024 * 1024, 'x'));
  open = (await startServe(user)).url;
  guarded = (await startServe(user, ['--cors-origin', `${PAGE}/`], { PRISMFLOW_API_TOKEN: 'sesame' })).url;
});
afterAll(() => user.close());

test("the root and health are PrismBench's", async () => {
  expect((await callApi(open, 'GET /')).body).toMatchObject({
    documentation: '/docs',
    redoc: '/redoc',
    health: '/health',
  });
  expect((await callApi(open, 'GET /health')).body).toEqual({ status: 'healthy', service: 'llm_interface' });
});

test('with no worker, nothing starts', async () => {
  for (const [route, body] of [
    ['POST /run-challenge', REQUEST],
    ['POST /interact', { session_id: 's' }],
    ['GET /environments'],
  ]) {
    const { status, body: answer } = await callApi(open, route as string, body);
    expect([status, answer.detail]).toEqual([503, expect.stringContaining('No worker')]);
  }
  expect((await callApi(open, 'GET /runs')).body).toEqual([]);
});

test.each([
  [422, /^session_id: is required/, 'POST /interact', {}],
  [422, /^session_id: /, 'POST /interact', { session_id: 'a\nb' }],
  [422, /^input_data: /, 'POST /interact', { session_id: 's', input_data: [] }],
  [422, /^input_data.__proto__: /, 'POST /interact', '{"input_data": {"__proto__": 1}}'],
  [422, /^body: is not JSON/, 'POST /interact', '{"session_id":'],
  [422, /^body: is not JSON in UTF-8/, 'POST /interact', Buffer.from('"caf\xe9"', 'latin1')],
  [422, /^body: /, 'POST /runs', undefined],
  [422, /^body: /, 'POST /runs', []],
  [422, /^a: is nested/, 'POST /runs', `{"a":${'['.repeat(99)}${']'.repeat(99)}}`],
  [422, /^difficulty_level: is required/, 'POST /runs', { concept: 'x' }],
  [422, /^max_attempts: /, 'POST /run-challenge', { ...REQUEST, max_attempts: 0 }],
  [422, /^id: /, 'POST /runs', { ...REQUEST, id: 3 }],
  [422, /^environment: /, 'POST /runs?environment=x', REQUEST],
  [422, /^limit: /, 'GET /runs?limit=0', undefined],
  [400, /url/i, 'GET /runs/%zz', undefined],
  [404, /No such route/, 'GET /task_status/1', undefined],
  [405, /POST/, 'GET /interact', undefined],
])('%i %s from %s', async (status, detail, route, body) => {
  const answer = await callApi(open, route, body);
  expect([answer.status, answer.body]).toEqual([status, { detail: expect.stringMatching(detail) }]);
});

test.each([1, 20])(
  'a body of over %i MiB is 413, also for a client that sends it whole',
  async (mebibytes) => {
    const { status, body } = await callApi(open, 'POST /runs', {
      concept: 'x'.repeat(mebibytes * 1024 * 1024),
    });
    expect([status, body.detail]).toEqual([413, expect.stringContaining('1 MiB')]);
  },
);

test('without a token, no foreign page gets through', async () => {
  const statusOf = async (route, headers, body?) => (await callApi(open, route, body, headers)).status;
  expect(await statusOf('GET /runs', { host: '127.0.0.1.example.test' })).toBe(403);
  expect(await statusOf('POST /runs/x/cancel', { origin: PAGE })).toBe(403);
  expect(await statusOf('POST /runs/x/cancel', { origin: 'null' })).toBe(403);
  expect(await statusOf('POST /runs', { 'content-type': 'text/plain' }, REQUEST)).toBe(415);
  expect(await statusOf('OPTIONS /runs', { origin: PAGE, 'access-control-request-method': 'POST' })).toBe(
    403,
  );
  expect(await statusOf('GET /runs', { host: 'localhost:8000' })).toBe(200);
  expect(await statusOf('POST /runs/x/cancel', { origin: open })).toBe(404);
});

test('a token is needed for all but health and the docs', async () => {
  for (const authorization of ['', 'Bearer sesam', 'Bearer sesame2', 'sesame']) {
    expect((await callApi(guarded, 'GET /runs', undefined, { authorization })).status).toBe(401);
  }
  for (const path of ['/', '/ready', '/active_sessions', '/docs/../runs']) {
    expect([path, (await callApi(guarded, `GET ${path}`)).status]).toEqual([path, 401]);
  }
  for (const path of ['/health', '/docs', '/redoc', '/openapi.json']) {
    expect([path, (await callApi(guarded, `GET ${path}`)).status]).toEqual([path, 200]);
  }
  expect((await callApi(guarded, 'GET /runs', undefined, { ...TOKEN, host: 'api.test' })).status).toBe(200);
});

test('CORS is open to the named origin only', async () => {
  const allowed = async (origin) => {
    const { headers } = await callApi(guarded, 'OPTIONS /runs', undefined, {
      origin,
      'access-control-request-method': 'POST',
    });
    return headers['access-control-allow-origin'];
  };
  expect([await allowed(PAGE), await allowed('http://localhost:3001')]).toEqual([PAGE, undefined]);
});

test('settings that are unsafe or cannot work are bad usage', async () => {
  for (const [flags, cause] of [
    [['--host', '0.0.0.0'], 'PRISMFLOW_API_TOKEN'],
    [['--cors-origin', '*'], 'PRISMFLOW_API_TOKEN'],
    [['--cors-origin', 'localhost'], 'must be an origin'],
    [['--port', new URL(open).port], 'is taken'],
  ]) {
    expect(await user.run(['serve', ...flags])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(cause as string),
    });
  }
});

test('OpenAPI has the limits that are enforced', async () => {
  const { paths } = (await callApi(open, 'GET /openapi.json')).body;
  const { schema } = paths['/run-challenge'].post.requestBody.content['application/json'];
  expect(JSON.stringify(schema.properties.max_attempts)).toContain('"maximum":100');
  expect(JSON.stringify(schema.properties.difficulty_level)).toContain('very hard');
  expect(Object.keys(paths)).toEqual(expect.arrayContaining(['/interact', '/runs/{id}/cancel', '/ready']));
});

test('/docs and /redoc show the routes with nothing from outside', async () => {
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage();
    const outside = [];
    await page.route(
      (url) => url.origin !== open,
      (route) => (outside.push(route.request().url()), route.abort()),
    );
    for (const path of ['/docs', '/redoc']) {
      await page.goto(open + path);
      await page.getByText('Run and wait for the result').last().waitFor({ timeout: 90_000 });
      expect(await page.locator('body').innerText()).toContain('Call a role');
    }
    expect(outside).toEqual([]);
  } finally {
    await browser.close();
  }
});
