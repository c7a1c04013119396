import type { Redis } from 'ioredis';
import { runScript } from './redis';

// ARGV[1] is the gap between requests, in ms. Redis's clock is the one that all workers share.
const RESERVE = `
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000
local slot = math.max(now, tonumber(redis.call('GET', KEYS[1]) or 0))
local next = slot + tonumber(ARGV[1])
redis.call('SET', KEYS[1], string.format('%.3f', next), 'PX', math.ceil(next - now) + 1)
return math.ceil(slot - now)`;

/** Spaces a provider's requests evenly across all workers: takes the next free moment, and gives the ms until it. */
export function reserveSlot(redis: Redis, provider: string, requestsPerMinute: number): Promise<number> {
  return runScript(redis, RESERVE, [`prismflow:rate:${provider}`], [String(60_000 / requestsPerMinute)]);
}
