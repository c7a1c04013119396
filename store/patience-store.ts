import type { Redis } from 'ioredis';
import { runScript } from './redis';

export interface Tally {
  /** Failed requests and the waits after them. */
  spentMs: number;
  /** Requests that outlasted the environment's time budget. */
  overruns: number;
}

const ADD = `
local tally = {redis.call('HINCRBY', KEYS[1], 'spent_ms', ARGV[1]), redis.call('HINCRBY', KEYS[1], 'overruns', ARGV[2])}
redis.call('EXPIRE', KEYS[1], ARGV[3])
return tally
`;

/** What a provider's faults have cost one call so far. It is in Redis because any worker may take the retry. */
export class PatienceStore {
  constructor(private readonly redis: Redis) {}

  /** Returns the new totals. */
  async add(callId: string, more: Tally, keepSeconds: number): Promise<Tally> {
    const [spentMs, overruns] = await runScript<[number, number]>(
      this.redis,
      ADD,
      [`prismflow:patience:${callId}`],
      [more.spentMs, more.overruns, keepSeconds].map((value) => String(Math.ceil(value))),
    );
    return { spentMs, overruns };
  }
}
