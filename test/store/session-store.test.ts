import fc from 'fast-check';
import type { Redis } from 'ioredis';
import type { StoredCall } from '../../contracts/role-call';
import { NO_USAGE } from '../../contracts/usage';
import { connectRedis } from '../../store/redis';
import { escapeKeyPart } from '../../store/session-keys';
import { SessionStore } from '../../store/session-store';
import { startRedis, type TestRedis } from '../support/start-redis';

let server: TestRedis, redis: Redis, other: Redis, store: SessionStore;

beforeAll(async () => {
  server = await startRedis();
  [redis, other] = [connectRedis(server.url), connectRedis(server.url)];
  store = new SessionStore(redis);
});
beforeEach(() => redis.flushall());
afterAll(async () => {
  redis.disconnect();
  other.disconnect();
  await server.stop();
});

const callOf = (key: string, content = 'reply', role = 'solver'): StoredCall => ({
  key,
  turn: key,
  role,
  model: 'local/m',
  usage: { ...NO_USAGE, calls: 1 },
  finish_reason: 'stop',
  flags: [],
  adaptations: [],
  duration_ms: 1,
  answered_at: '2026-01-01T00:00:00.000Z',
  replayed: false,
  prompt: 'prompt',
  content,
});
const append = (id: string, call: StoredCall, to = store) => to.append(id, call, { response: call.content });
const data = (key: string) => redis.hget(key, 'data');

test('writes the documented layout, and lists it as /active_sessions does', async () => {
  await store.append('s', callOf('a'), { concepts: [], response: 'reply' });
  await redis.set('session:of-another-program', 'text');
  expect(await store.activeSessions()).toEqual({
    'session:s': { data: { session_id: 's', roles: ['solver'] } },
    'session:s:solver': { data: { role: 'solver', history: [{ concepts: [], response: 'reply' }] } },
  });
  expect(await store.findCall('s', 'a')).toEqual(callOf('a'));
  expect(await store.findCall('s', 'b')).toBeNull();
  expect(await store.histories('unknown')).toEqual({});
});

test('50 calls that each race from two connections are stored once, and both get the same reply', async () => {
  const stores = [store, new SessionStore(other)];
  const pairs = await Promise.all(
    Array.from({ length: 50 }, (_, n) =>
      Promise.all(stores.map((to, side) => append('s', callOf(`k${n}`, `${n} ${side}`, `role${n % 5}`), to))),
    ),
  );
  for (const [first, second] of pairs) expect(first).toEqual(second);
  const turns = Object.values(await store.histories('s')).flatMap(({ history }) => history);
  expect(turns.map(({ response }) => response).sort()).toEqual(pairs.map(([call]) => call.content).sort());
  expect(JSON.parse((await data('session:s'))!).roles).toHaveLength(5);
  expect(await store.callSummaries('s')).toHaveLength(50);
});

test.each(['old', 'user:42'])('continues session %s of PrismBench, with its text unchanged', async (id) => {
  const turn = String.raw`{"a": [], "b": {}, "n": 123456789012345678901, "x": 1.0, "nan": NaN, "response": "\ud83d \"NaN\" ]}"}`;
  await redis.hset(`session:${id}`, 'data', `{"session_id": "${id}", "roles": ["solver", "tester"]}`);
  await redis.hset(`session:${id}:solver`, 'data', `{"role": "solver", "history": [${turn}]}`);
  await redis.hset(`session:${id}:tester`, 'data', '{"role": "tester", "history": []}');
  await append(id, callOf('a'));
  await append(id, callOf('b', 'tests', 'tester'));

  expect(await data(`session:${id}:solver`)).toBe(
    `{"role": "solver", "history": [${turn}, {"response":"reply"}]}`,
  );
  expect((await store.histories(id)).tester.history).toEqual([{ response: 'tests' }]);
  expect(await store.turns(id, 'solver')).toEqual([
    { entry: { a: [], b: {}, n: '123456789012345678901', x: 1, nan: 'NaN', response: '\ud83d "NaN" ]}' } },
    { entry: { response: 'reply' }, call: callOf('a') },
  ]);
});

test('appends to any valid history, whatever its spacing and field order', async () => {
  const entries = fc.array(fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 2 })), { maxLength: 3 });
  let count = 0;
  const property = fc.asyncProperty(entries, fc.boolean(), fc.nat(2), async (history, roleFirst, indent) => {
    const id = `s${count++}`;
    const json = JSON.stringify(
      roleFirst ? { role: 'solver', history } : { history, role: 'solver' },
      null,
      indent,
    );
    await redis.hset(`session:${id}:solver`, 'data', json);
    await append(id, callOf('a'));
    const expected = [...JSON.parse(json).history, { response: 'reply' }];
    expect(JSON.parse((await data(`session:${id}:solver`))!)).toEqual({ role: 'solver', history: expected });
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test("no id reaches another session's keys", async () => {
  const ids = ['a', 'a:solver', 'a%3Asolver', 'a*', '[a]', '*', '__proto__'];
  for (const id of ids) await append(id, callOf('k', id));
  for (const id of ids) {
    expect(await store.histories(id)).toEqual({ solver: { role: 'solver', history: [{ response: id }] } });
    expect(await store.deleteSession(id)).toBe(true);
  }
  expect(await store.activeSessions()).toEqual({});
});

test('escaping can be undone, so no two names share a key', () => {
  const names = fc.string({ unit: fc.constantFrom('%', ':', '3A', '25', 'a') });
  const undo = (part: string) => part.replace(/%3A|%25/g, decodeURIComponent);
  fc.assert(
    fc.property(names, (name) => undo(escapeKeyPart(name)) === name),
    { seed: 1 },
  );
});

test('deleting removes every text and keeps the usage', async () => {
  await append('s', callOf('a', 'private'));
  await append('s', callOf('b', 'private', '__proto__'));
  expect(Object.keys(await store.histories('s'))).toEqual(['solver', '__proto__']);
  expect(await store.deleteSession('s')).toBe(true);
  expect(await store.deleteSession('s')).toBe(false);
  expect(await redis.keys('*')).toEqual(['prismflow:call-summaries:s']);
  expect(JSON.stringify(await store.callSummaries('s'))).not.toContain('private');

  await append('s', callOf('c'));
  await append('s', callOf('a'));
  expect((await store.calls('s')).map(({ key }) => key)).toEqual(['c', 'a']);
  expect(await store.callSummaries('s')).toHaveLength(4);
});

test('a damaged history is named and left alone, and a reply in hand is still kept', async () => {
  await redis.hset('session:s:solver', 'data', '{"role": "solver", "history": [{"resp');
  await expect(store.lookUp('s', callOf('a'))).rejects.toThrow('"session:s:solver" is not in the layout');
  await expect(append('s', callOf('a'))).rejects.toThrow('"session:s:solver" is not in the layout');
  expect(await data('session:s:solver')).toBe('{"role": "solver", "history": [{"resp');
  expect(await store.findCall('s', 'a')).toEqual(callOf('a'));
});

test('refuses a call that a later version wrote', async () => {
  await redis.hset('prismflow:calls:s', 'a', '{"format_version": 99}');
  await expect(store.findCall('s', 'a')).rejects.toThrow('format version 99');
});
