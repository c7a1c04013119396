import type { Redis } from 'ioredis';
import { runScript } from './redis';

export interface Tally {
  /** Failed requests and the waits after them. */
  spentMs: number;
  /** Requests that outlasted the environment's time budget. */
  overruns: number;
  /** Requests that broke off once the model had begun to answer. */
  brokenReplies: number;
}

const LINGER_MS = 3000;
const waitKey = (studyId: string): string => `prismflow:waiting:${studyId}`;

const ADD = `
local tally = {}
for index, name in ipairs({'spent_ms', 'overruns', 'broken_replies'}) do
  tally[index] = redis.call('HINCRBY', KEYS[1], name, ARGV[index])
end
redis.call('EXPIRE', KEYS[1], ARGV[4])
return tally
`;

/** What a provider's faults have cost one call so far. It is in Redis because any worker may take the retry. */
export class PatienceStore {
  constructor(private readonly redis: Redis) {}

  /** Returns the new totals. */
  async add(callId: string, more: Tally, keepSeconds: number): Promise<Tally> {
    const [spentMs, overruns, brokenReplies] = await runScript<[number, number, number]>(
      this.redis,
      ADD,
      [`prismflow:patience:${callId}`],
      [more.spentMs, more.overruns, more.brokenReplies, keepSeconds].map((value) => String(Math.ceil(value))),
    );
    return { spentMs, overruns, brokenReplies };
  }

  /** Says why a study's call waits, until shortly after its next try. */
  async noteWait(studyId: string, cause: string, waitMs: number): Promise<void> {
    await this.redis.set(waitKey(studyId), cause, 'PX', Math.ceil(waitMs) + LINGER_MS);
  }

  causeOfWait(studyId: string): Promise<string | null> {
    return this.redis.get(waitKey(studyId));
  }
}
