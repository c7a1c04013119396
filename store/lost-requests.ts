import type { Redis } from 'ioredis';
import type { LostRequest } from '../contracts/role-call';
import { decodeFields, encodeRecord } from './format-version';

const keyOf = (sessionId: string): string => `prismflow:lost-requests:${sessionId}`;

/**
 * Requests that may have been billed for nothing. Each is noted as it leaves, and struck off once it is known to
 * be answered or free, so that one whose worker dies is counted too.
 */
export class LostRequests {
  constructor(private readonly redis: Redis) {}

  async note(sessionId: string, requestId: string, request: LostRequest): Promise<void> {
    await this.redis.hset(keyOf(sessionId), requestId, encodeRecord(request));
  }

  async strikeOff(sessionId: string, requestId: string): Promise<void> {
    await this.redis.hdel(keyOf(sessionId), requestId);
  }

  /** Oldest first. */
  async list(sessionId: string): Promise<LostRequest[]> {
    const name = `A request of session ${JSON.stringify(sessionId)}`;
    return (await this.redis.hvals(keyOf(sessionId)))
      .map((json) => decodeFields<LostRequest>(json, name))
      .sort((a, b) => a.sent_at.localeCompare(b.sent_at));
  }
}
