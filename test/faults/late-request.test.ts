import { setTimeout as sleep } from 'node:timers/promises';
import { createAskOnce } from '../../activities/roles/ask-once';
import { openStore } from '../../store/open-store';
import { activity } from '../activities/roles/role-call-harness';
import { startScriptedProvider } from '../support/scripted-provider';
import { startRedis } from '../support/start-redis';

const STALL_MS = 3100;
// Under the minute after which the provider hangs up, which a withheld request must not wait for.
jest.setTimeout(50_000);
let server, store, provider;

beforeAll(async () => {
  server = await startRedis();
  store = openStore(server.url);
  provider = await startScriptedProvider(({ index }) => `reply ${index}`);
});
beforeEach(() => void (provider.calls.length = 0));
afterAll(async () => {
  store.close();
  await Promise.all([server.stop(), provider.close()]);
});

/** Asks as a worker of its own. `stall` runs between its look in Redis and its request. */
const ask = (session_id: string, stall?: () => Promise<unknown>) =>
  activity().run(createAskOnce({ ...store, env: {} }), {
    session_id,
    key: 'solver#1@0',
    turn: 'solver#1',
    role: 'solver',
    prompt: 'Add.',
    model: { model_provider: 'local', model_name: 'm', api_base: provider.url, model_params: {} },
    budget_seconds: null,
    messages: async () => [{ role: 'user', content: 'Add.' }],
    historyEntry: (response) => ({ response }),
    beforeRequest: stall && (() => Promise.all([sleep(STALL_MS), stall()])),
  });

test('a worker that stalled does not ask for a reply that another has stored meanwhile', async () => {
  expect(await ask('taken', () => ask('taken'))).toMatchObject({
    stored: { content: 'reply 0' },
    working_ms: 0,
  });
  expect(provider.calls).toHaveLength(1);
});

test('it asks if nobody has', async () => {
  expect(await ask('alone', async () => {})).toMatchObject({ stored: { content: 'reply 0' } });
});

test('it asks nothing while Redis cannot tell, and leaves the retry to Temporal', async () => {
  await expect(ask('down', () => server.kill())).rejects.toMatchObject({ name: 'MaxRetriesPerRequestError' });
  expect(provider.calls).toHaveLength(0);
});
