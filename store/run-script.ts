import { createHash } from 'node:crypto';
import type { Redis } from 'ioredis';
import { messageOf } from '../contracts/errors';

const digests = new Map<string, string>();

/** Runs a Lua script by its digest, and sends its text only to a server that does not have it yet. */
export async function runScript<T>(redis: Redis, lua: string, keys: string[], args: string[]): Promise<T> {
  const digest = digests.get(lua) ?? createHash('sha1').update(lua).digest('hex');
  digests.set(lua, digest);
  try {
    return (await redis.evalsha(digest, keys.length, ...keys, ...args)) as T;
  } catch (error) {
    if (!messageOf(error).startsWith('NOSCRIPT')) throw error;
    return (await redis.eval(lua, keys.length, ...keys, ...args)) as T;
  }
}
