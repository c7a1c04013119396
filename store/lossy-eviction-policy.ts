import type { Redis } from 'ioredis';

/**
 * The server's eviction policy, if it may drop keys that never expire, as replies and results do. It is read
 * from INFO, since hosted servers forbid CONFIG.
 */
export async function lossyEvictionPolicy(redis: Redis): Promise<string | null> {
  const info = await redis.info('memory');
  if (/^maxmemory:0\s*$/m.test(info)) return null;
  return /^maxmemory_policy:(allkeys-\S+)/m.exec(info)?.[1] ?? null;
}
