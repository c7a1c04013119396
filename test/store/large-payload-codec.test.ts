import { defaultPayloadConverter as converter } from '@temporalio/common';
import { LargePayloadCodec } from '../../store/large-payload-codec';
import { openStore } from '../../store/open-store';
import { startRedis } from '../support/start-redis';

let redis, store;
beforeAll(async () => (store = openStore((redis = await startRedis()).url)));
afterAll(() => (store.close(), redis.stop()));

test.each([
  ['a small value', { a: 1 }],
  ['nothing', undefined],
  ['a large text', 'é'.repeat(3_000_000)],
  ['a large object', { 1: 'one', outcome: 'passed', text: 'x'.repeat(3_000_000) }],
  ['a value that looks like a reference', { prismflow_blob: 'a'.repeat(64) }],
])('%s comes back whole, and is small on the wire', async (_, value) => {
  const codec = new LargePayloadCodec(store.blobs);
  const [encoded] = await codec.encode([converter.toPayload(value)]);
  expect(JSON.stringify(converter.fromPayload(encoded) ?? null).length).toBeLessThan(200);
  expect(converter.fromPayload((await codec.decode([encoded]))[0])).toEqual(value);
});

test('a payload with no data, as protobufjs decodes it, passes through', async () => {
  const payload = { metadata: { encoding: Buffer.from('binary/null') }, data: [] };
  expect(await new LargePayloadCodec(store.blobs).decode([payload as never])).toEqual([payload]);
});
