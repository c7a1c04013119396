import { isUtf8 } from 'node:buffer';
import type { Redis } from 'ioredis';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- its shape follows from the type
export type RedisData = Record<string, { type: string; value: any }>;

/** Every key that does not expire, in a form that any Redis can load. Bytes that are no text are `base64`. */
export async function dumpRedis(redis: Redis): Promise<RedisData> {
  const data: RedisData = {};
  for (const key of (await redis.keys('*')).sort()) {
    if (key.startsWith('prismflow:worker') || (await redis.pttl(key)) !== -1) continue;
    const type = await redis.type(key);
    if (type === 'string') {
      const bytes = await redis.getBuffer(key);
      data[key] = isUtf8(bytes)
        ? { type, value: bytes.toString() }
        : { type: 'base64', value: bytes.toString('base64') };
    } else if (type === 'hash') data[key] = { type, value: await redis.hgetall(key) };
    else if (type === 'list') data[key] = { type, value: await redis.lrange(key, 0, -1) };
    else if (type === 'set') data[key] = { type, value: (await redis.smembers(key)).sort() };
    else if (type === 'zset') data[key] = { type, value: await redis.zrevrange(key, 0, -1, 'WITHSCORES') };
    else throw new Error(`${key} is a ${type}, which dumpRedis and loadRedis have yet to learn.`);
  }
  return data;
}

export async function loadRedis(redis: Redis, data: RedisData) {
  for (const [key, { type, value }] of Object.entries(data)) {
    await redis.del(key);
    if (type === 'hash') await redis.hset(key, value);
    else if (type === 'list') await redis.rpush(key, ...value);
    else if (type === 'set') await redis.sadd(key, ...value);
    else if (type === 'zset') await redis.zadd(key, ...value.toReversed());
    else await redis.set(key, Buffer.from(value, type === 'base64' ? 'base64' : 'utf8'));
  }
}
