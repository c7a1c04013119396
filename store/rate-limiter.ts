import type { Redis } from 'ioredis';

// ARGV[1] is the gap between requests, in ms. Redis's clock is the one that all workers share.
const RESERVE = `
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000
local slot = math.max(now, tonumber(redis.call('GET', KEYS[1]) or 0))
local next = slot + tonumber(ARGV[1])
redis.call('SET', KEYS[1], string.format('%.3f', next), 'PX', math.ceil(next - now) + 1)
return math.ceil(slot - now)`;

/** Spaces one provider's requests evenly, across all workers. */
export class RateLimiter {
  constructor(private readonly redis: Redis) {}

  /** Takes the next free moment, and returns how many milliseconds away it is. */
  async reserve(provider: string, requestsPerMinute: number): Promise<number> {
    return (await this.redis.eval(
      RESERVE,
      1,
      `prismflow:rate:${provider}`,
      60_000 / requestsPerMinute,
    )) as number;
  }
}
