import type { Redis } from 'ioredis';
import { parseIfJson } from './session-records';

/** Every `session:*` hash by its key, with each field's JSON parsed. */
export async function scanSessions(redis: Redis): Promise<Record<string, Record<string, unknown>>> {
  const found = new Map<string, Record<string, unknown>>();
  let cursor = '0';
  do {
    // Other programs keep strings under `session:` too.
    const [next, keys] = await redis.scan(cursor, 'MATCH', 'session:*', 'COUNT', 1000, 'TYPE', 'hash');
    await Promise.all(
      keys.map(async (key) => {
        const fields = Object.entries(await redis.hgetall(key));
        if (fields.length === 0) return;
        found.set(key, Object.fromEntries(fields.map(([field, value]) => [field, parseIfJson(value)])));
      }),
    );
    cursor = next;
  } while (cursor !== '0');
  return Object.fromEntries([...found].sort(([a], [b]) => (a < b ? -1 : 1)));
}
