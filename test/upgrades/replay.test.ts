import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { historyFromJSON } from '@temporalio/common/lib/proto-utils';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { BUILT_IN_ENVIRONMENTS } from '../../contracts/environments/built-in';
import { LargePayloadCodec } from '../../store/large-payload-codec';
import { openStore } from '../../store/open-store';
import { BUNDLE_PATH, spliceEnvironments } from '../../workers/bundle-workflows';
import { loadUserEnvironments } from '../../workers/environments/load-user-environments';
import * as workflows from '../../workflows';
import { workspace } from '../support/cli';
import { startRedis } from '../support/start-redis';
import { fixtureSets, readFixture } from './fixture-sets';
import { loadRedis } from './redis-data';

let redis, store;

beforeAll(async () => {
  Runtime.install({ logger: new DefaultLogger('ERROR') });
  redis = await startRedis();
  store = openStore(redis.url);
});
afterAll(async () => {
  store.close();
  await redis.stop();
});

async function replay(code, chosen) {
  const results = Worker.runReplayHistories(
    {
      workflowBundle: { code },
      dataConverter: { payloadCodecs: [new LargePayloadCodec(store.blobs)] },
      sinks: { watchdog: { loading: { fn() {} } }, cancels: { announce: { fn() {} } } },
    },
    chosen.map(({ workflowId, history }) => ({ workflowId, history: historyFromJSON(history) })),
  );
  const endings = [];
  for await (const { workflowId, error } of results) endings.push([workflowId, error && String(error)]);
  return endings;
}

test('the newest set has a history of every workflow type, and of every way to end', () => {
  const histories = readFixture(fixtureSets().at(-1), 'histories');
  const exported = Object.keys(workflows).filter((name) => name !== 'default');

  expect(new Set(histories.map(({ type }) => type))).toEqual(
    new Set([...exported, ...BUILT_IN_ENVIRONMENTS, 'environment_own']),
  );
  expect(new Set(histories.map(({ status }) => status))).toEqual(
    new Set(['COMPLETED', 'FAILED', 'CANCELLED', 'CONTINUED_AS_NEW']),
  );
});

describe.each(fixtureSets())('%s', (set) => {
  const histories = readFixture(set, 'histories');
  let user, bundle;

  beforeAll(async () => {
    await store.redis.flushall();
    await loadRedis(store.redis, readFixture(set, 'redis'));
    user = workspace();
    for (const [path, text] of Object.entries(readFixture(set, 'user-files'))) user.write(path, text);
    const own = await loadUserEnvironments({ ENVIRONMENTS_PATH: join(user.folder, 'environments') });
    bundle = spliceEnvironments(readFileSync(BUNDLE_PATH, 'utf8'), own);
  });
  afterAll(() => user.close());

  test("every history replays on today's workflows", async () => {
    expect(await replay(bundle, histories)).toEqual(
      histories.map(({ workflowId }) => [workflowId, undefined]),
    );
  });

  test('a workflow that was changed to take another step is caught', async () => {
    const pass = histories.filter(({ workflowId }) => workflowId === 'pass');
    expect(await replay(bundle.replaceAll('.callRole(', '.askRole('), pass)).toEqual([
      ['pass', expect.stringContaining('DeterminismViolationError')],
    ]);
  });
});

describe('runs in which the steps of several problems ended at once', () => {
  /** Replay compares only an activity's type, so two role calls could change places unseen. Its label tells them apart. */
  async function failuresOf(bundle, histories) {
    for (const { history, blobs = [] } of histories) {
      for (const blob of blobs) await store.blobs.put(blob);
      for (const { activityTaskScheduledEventAttributes: scheduled, userMetadata } of history.events) {
        if (scheduled)
          scheduled.activityType.name += JSON.parse(
            Buffer.from(userMetadata.summary.data, 'base64').toString(),
          );
      }
    }
    const labelled = bundle.replace(
      /(scheduleActivity: \{[^]*?activityType),/,
      '$1: activityType + options.summary,',
    );
    return (await replay(labelled, histories)).filter(([, error]) => error);
  }

  test.each(['histories', 'cross-check-histories'] as const)('all of %s replay', async (name) => {
    expect(await failuresOf(readFileSync(BUNDLE_PATH, 'utf8'), readFixture('overlapping', name))).toEqual([]);
  });

  test('one more await in the cross-check is caught', async () => {
    const changed = readFileSync(BUNDLE_PATH, 'utf8').replace('const ruling =', 'await null; $&');
    const [first] = readFixture('overlapping', 'cross-check-histories');
    expect(await failuresOf(changed, [first])).toEqual([
      [first.workflowId, expect.stringContaining('DeterminismViolationError')],
    ]);
  });
});
