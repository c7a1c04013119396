import type { Redis } from 'ioredis';
import { decodeFields, encodeRecord } from './format-version';
import { sessionKeys } from './session-keys';

export interface ToolResult {
  /** Empty if no server has the tool. */
  server: string;
  tool: string;
  is_error: boolean;
  /** What the model is told. */
  text: string;
}

/** What tools answered in a session. The next call's key depends on it, so the first answer stands. */
export class ToolResultStore {
  constructor(private readonly redis: Redis) {}

  async find(sessionId: string, id: string): Promise<ToolResult | null> {
    const json = await this.redis.hget(sessionKeys(sessionId).toolResults, id);
    return json === null ? null : decodeFields(json, `A tool result of session ${JSON.stringify(sessionId)}`);
  }

  /** Returns the first result stored under `id`. */
  async keep(sessionId: string, id: string, result: ToolResult): Promise<ToolResult> {
    const isFirst = await this.redis.hsetnx(sessionKeys(sessionId).toolResults, id, encodeRecord(result));
    return isFirst ? result : ((await this.find(sessionId, id)) ?? result);
  }
}
