import { PrismflowClient } from '../../client/prismflow-client';
import { digestOf } from '../../contracts/digest';
import { writeReport } from '../../report/write-report';
import { ToolResultStore } from '../../store/tool-result-store';
import { workspace } from '../support/cli';
import { startRedis } from '../support/start-redis';
import { fixtureSets, readFixture } from './fixture-sets';
import { mapTexts } from './map-texts';
import { openEverything } from './open-everything';
import { dumpRedis, loadRedis } from './redis-data';

describe.each(fixtureSets())('%s', (set) => {
  const data = readFixture(set, 'redis');
  const opened = readFixture(set, 'opened');
  let redis, client, user;

  beforeAll(async () => {
    redis = await startRedis();
    client = new PrismflowClient({ redisUrl: redis.url, temporal: null });
    user = workspace({ REDIS_URL: redis.url });
    await loadRedis(client.store.redis, data);
  });
  afterAll(async () => {
    await Promise.all([client.close(), user.close()]);
    await redis.stop();
  });

  test('the client reads all that it read when the data was new, and changes nothing', async () => {
    expect(await openEverything(client)).toMatchObject(opened);
    expect(await new ToolResultStore(client.store.redis).find('chat', 'sample')).toMatchObject({
      text: 'Found.',
    });
    expect(await dumpRedis(client.store.redis)).toEqual(data);
  });

  test('a study and a project run are reported with their scores', async () => {
    const { models } = (await writeReport(client, ['paused'], { out: `${user.folder}/study` })).summary;
    expect(Object.fromEntries(models.map(({ model, all }) => [model, all.within_attempts.value]))).toEqual({
      'openai/good': 1,
      'openai/bad': 0,
    });

    const { id } = opened.studies.find(({ shape }) => shape.environment === 'project_prompt').shape;
    expect((await user.json(['report', id, '--out', 'project'])).results).toMatchObject([
      { build: 'success', repair_attempts: 1, tests: 'passed', score: expect.any(Number) },
      { build: 'success', repair_attempts: 0, tests: 'passed', score: expect.any(Number) },
    ]);
  });

  test('each blob has the hash that names it, and each that is referred to is there', async () => {
    const refs = new Set<string>();
    mapTexts([data, readFixture(set, 'histories')], (text) => {
      for (const [, ref] of text.matchAll(/(?:ref|prismflow_blob)":"(\w{64})"/g)) refs.add(ref);
      return text;
    });
    expect(refs.size).toBeGreaterThan(10);
    const { blobs } = client.store;
    for (const ref of refs)
      expect(digestOf(await blobs.get(ref).catch(() => blobs.getLargeText(ref)))).toBe(ref);
  });
});
