import { BlobCache } from '../../store/blob-cache';
import { useRoleCalls } from '../activities/roles/role-call-harness';

const setUp = useRoleCalls();

test('keeps the most recently used blobs within its size, and no failure', async () => {
  const { blobs, redis } = await setUp(() => '');
  const [a, b, c] = await Promise.all(['a', 'b', 'c'].map((value) => blobs.putJson(value)));
  const cache = new BlobCache(blobs, 6);
  for (const ref of [a, b, a, c]) await cache.get(ref);
  await redis.flushall();
  expect([await cache.get(a), await cache.get(c)]).toEqual(['a', 'c']);
  await expect(cache.get(b)).rejects.toThrow('does not hold');
  await blobs.putJson('b');
  expect(await cache.get(b)).toBe('b');
});

test('gives blobs that do not fit, alone or together', async () => {
  const { blobs } = await setUp(() => '');
  const values = ['too long to keep', ...'abcdefghij', 'a'];
  const refs = await Promise.all(values.map((value) => blobs.putJson(value)));
  const cache = new BlobCache(blobs, 6);
  expect(await cache.get(refs[0])).toBe(values[0]);
  expect(await Promise.all(refs.map((ref) => cache.get(ref)))).toEqual(values);
});
