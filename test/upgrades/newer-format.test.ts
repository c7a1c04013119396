import { BlobCache } from '../../store/blob-cache';
import { FORMAT_VERSION } from '../../store/format-version';
import { ToolResultStore } from '../../store/tool-result-store';
import { callApi } from '../support/call-api';
import { PROBLEM } from '../support/challenge-provider';
import { startRunningStack } from '../support/running-stack';
import { fixtureSets, readFixture } from './fixture-sets';
import { dumpRedis, loadRedis, type RedisData } from './redis-data';

const NEWER = FORMAT_VERSION + 1;
const REFUSAL = new RegExp(`format version ${NEWER}`);
const REQUEST = { concept: 'arithmetic', difficulty_level: 'easy' };
const PLAN = { concepts: ['arithmetic'], difficulties: ['easy'] };
const OF_A_LATER_VERSION = /^prismflow:[\w-]+:(error|chat|unmade|paused-p1-m1)$/;
let stack, client, newer: RedisData;

beforeAll(async () => {
  ({ client } = stack = await startRunningStack());
  const data = readFixture(fixtureSets().at(-1), 'redis');
  const later = JSON.stringify(Object.entries(data).filter(([key]) => OF_A_LATER_VERSION.test(key)));
  newer = Object.fromEntries(JSON.parse(later.replace(/(format_version\\":)\d+/g, `$1${NEWER}`)));
  for (const key in data) if (/^session:(error|chat)\b/.test(key)) newer[key] = data[key];
  await loadRedis(client.store.redis, { ...data, ...newer });
});
afterAll(() => stack.close());

afterEach(async () => {
  const now = await dumpRedis(client.store.redis);
  const calls = stack.provider.calls.splice(0);
  await loadRedis(client.store.redis, newer);
  expect(Object.fromEntries(Object.keys(newer).map((key) => [key, now[key]]))).toEqual(newer);
  expect(calls).toHaveLength(0);
});

test.each([
  'result error',
  'export error',
  'report error',
  'report unmade',
  'report paused',
  'resume unmade',
  'run --concept arithmetic --difficulty easy --id error --retry',
])('prismflow %s is refused by name', async (command) => {
  const { status, stderr } = await stack.user.run(command.split(' '));
  expect([status, stderr]).toEqual([
    2,
    expect.stringMatching(/"(error|unmade|paused-p1-m1)" has format version/),
  ]);
});

test('the client refuses to look at or start them', async () => {
  await expect(client.status('error')).rejects.toThrow(REFUSAL);
  await expect(client.cancel('unmade')).rejects.toThrow(REFUSAL);
  await expect(client.studies.start(PLAN, { id: 'unmade' })).rejects.toThrow(REFUSAL);
});

test.each([
  ['environment_coding_challenge', 'error', REQUEST],
  ['study', 'unmade', PLAN],
])("a %s started with Temporal's command line writes nothing over them", async (type, id, input) => {
  const flags = ['--task-queue', 'prismflow', '--type', type, '-w', id, '--input', JSON.stringify(input)];
  expect((await stack.temporal(['workflow', 'execute', ...flags])).stdout).toMatch(REFUSAL);
});

test('a result that a worker stores late does not replace one', async () => {
  const result = { ...(await client.result('fail')), id: 'error' };
  await expect(client.store.runs.finish(result, { begun: true, listed: true })).rejects.toThrow(REFUSAL);
});

test.each([
  [
    'POST /interact',
    { session_id: 'chat', role: 'problem_solver', input_data: { problem_statement: PROBLEM } },
  ],
  ['DELETE /session/chat', undefined],
])('%s is refused', async (route, body) => {
  expect((await callApi(stack.apiUrl, route, body)).body.detail).toMatch(REFUSAL);
});

test('blobs and tool results are refused', async () => {
  const { blobs, redis } = client.store;
  const ref = await blobs.putJson({ format_version: NEWER });
  await expect(blobs.getJson(ref)).rejects.toThrow(REFUSAL);
  await expect(new BlobCache(blobs, 1000).get(ref)).rejects.toThrow(REFUSAL);
  await expect(new ToolResultStore(redis).find('chat', 'sample')).rejects.toThrow(REFUSAL);
});

test('the other runs and studies are still listed', async () => {
  const ids = (await stack.user.json(['list', '--limit', '100'])).map(({ id }) => id);
  expect(ids).toEqual(expect.arrayContaining(['pass', 'fail', 'paused']));
  expect((await stack.user.run(['list'])).stderr).toMatch(/\d+ records are left out, which a newer/);
});
