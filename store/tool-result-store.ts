import type { Redis } from 'ioredis';
import type { ShellResult, Workspace } from '../contracts/repository/workspace';
import { decodeFields, encodeRecord } from './format-version';
import { sessionKeys } from './session-keys';

export interface ToolResult {
  /** Empty if no server has the tool. */
  server: string;
  tool: string;
  is_error: boolean;
  /** What the model is told. */
  text: string;
  /** For a command in a workspace: how it ended, and the files after it. */
  shell?: Omit<ShellResult, 'output'> & Pick<Workspace, 'snapshot_ref'>;
}

const decode = (json: string, sessionId: string): ToolResult =>
  decodeFields(json, `A tool result of session ${JSON.stringify(sessionId)}`);

/** What tools answered in a session. The next call's key depends on it, so the first answer stands. */
export class ToolResultStore {
  constructor(private readonly redis: Redis) {}

  async find(sessionId: string, id: string): Promise<ToolResult | null> {
    const json = await this.redis.hget(sessionKeys(sessionId).toolResults, id);
    return json === null ? null : decode(json, sessionId);
  }

  async all(sessionId: string): Promise<Map<string, ToolResult>> {
    const records = Object.entries(await this.redis.hgetall(sessionKeys(sessionId).toolResults));
    return new Map(records.map(([id, json]) => [id, decode(json, sessionId)]));
  }

  /** Returns the first result stored under `id`. */
  async keep(sessionId: string, id: string, result: ToolResult): Promise<ToolResult> {
    const isFirst = await this.redis.hsetnx(sessionKeys(sessionId).toolResults, id, encodeRecord(result));
    return isFirst ? result : ((await this.find(sessionId, id)) ?? result);
  }
}
