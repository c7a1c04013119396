import type { Redis } from 'ioredis';
import { groupBy } from '../contracts/collections';
import type { CallSummary, RoleHistory, StoredCall } from '../contracts/role-call';
import { encodeRecord } from './format-version';
import { runScript } from './redis';
import { sessionKeys, type SessionKeys } from './session-keys';
import {
  damagedRecord,
  decodeCall,
  decodeSummary,
  encodeCall,
  entryDigest,
  listIn,
  parseStored,
  summaryOf,
  type HistoryEntry,
} from './session-records';
import { APPEND_CALL, DELETE_SESSION, LOOK_UP_CALL } from './session-scripts';

type CallName = Pick<StoredCall, 'key' | 'role'>;

/** Role histories in PrismBench's layout, and the calls behind them. docs/storage.md has the keys. */
export class SessionStore {
  constructor(private readonly redis: Redis) {}

  async findCall(sessionId: string, key: string): Promise<StoredCall | null> {
    return (await this.findCalls(sessionId, [key]))[0] ?? null;
  }

  async findCalls(sessionId: string, keys: string[]): Promise<(StoredCall | null)[]> {
    return (await this.callRecords(sessionId, keys)).map((record) => record?.call ?? null);
  }

  /** What to know before paying for a call. Throws if its turn could not be appended afterwards. */
  async lookUp(
    sessionId: string,
    call: CallName,
  ): Promise<{ stored: StoredCall } | { historyBytes: number }> {
    const [[state, value]] = await Promise.all([
      this.run(LOOK_UP_CALL, sessionId, call, []),
      this.refuseNewer(sessionId),
    ]);
    return state === 'stored' ? { stored: decodeCall(value, sessionId).call } : { historyBytes: +value };
  }

  /** Stores the call and appends its turn, as one step. Returns the first call stored under its key. */
  async append(sessionId: string, call: StoredCall, entry: HistoryEntry): Promise<StoredCall> {
    const record = encodeCall(call, entry);
    const [state, value] = await this.run(APPEND_CALL, sessionId, call, [
      call.role,
      JSON.stringify(call.role),
      record,
      encodeRecord(summaryOf(call)),
      JSON.stringify(entry),
    ]);
    return state === 'new' || value === record ? call : decodeCall(value, sessionId).call;
  }

  /** Lets another session be answered by this one's replies. They stay on this one's account. */
  async lendCalls(fromId: string, toId: string): Promise<void> {
    const calls = await this.redis.hgetall(sessionKeys(fromId).calls);
    await Promise.all(
      Object.entries(calls).map(([key, call]) => this.redis.hsetnx(sessionKeys(toId).calls, key, call)),
    );
  }

  /** In the order answered. */
  async calls(sessionId: string): Promise<StoredCall[]> {
    const keys = keysInOrder(await this.callSummaries(sessionId));
    return (await this.findCalls(sessionId, keys)).filter((call) => call !== null);
  }

  /** In the order answered, those of a deleted session included. */
  async callSummaries(sessionId: string): Promise<CallSummary[]> {
    const records = await this.redis.lrange(sessionKeys(sessionId).summaries, 0, -1);
    return records.map((json) => decodeSummary(json, sessionId));
  }

  async histories(sessionId: string): Promise<Record<string, RoleHistory>> {
    const keys = await this.keysOf(sessionId);
    const roles = listIn<string>(await this.redis.hget(keys.session, 'data'), 'roles', keys.session);
    const read = async (role: string) => [role, { role, history: await this.entries(keys, role) }] as const;
    return Object.fromEntries(await Promise.all(roles.map(read)));
  }

  /** A role's history, each entry with the call that made it; an entry that PrismBench wrote has none. */
  async turns(sessionId: string, role: string): Promise<{ entry: HistoryEntry; call?: StoredCall }[]> {
    const keys = await this.keysOf(sessionId);
    const [entries, summaries] = await Promise.all([this.entries(keys, role), this.callSummaries(sessionId)]);
    const callKeys = keysInOrder(summaries.filter((summary) => summary.role === role));
    const records = (await this.callRecords(sessionId, callKeys)).filter((record) => record !== null);
    const byDigest = groupBy(records, (record) => record.entry_digest);
    return entries.map((entry) => ({ entry, call: byDigest.get(entryDigest(entry))?.shift()?.call }));
  }

  /** Every `session:*` hash by its key, with each field's JSON parsed. */
  async activeSessions(): Promise<Record<string, Record<string, unknown>>> {
    const found = new Map<string, Record<string, unknown>>();
    const read = async (key: string): Promise<void> => {
      const fields = Object.entries(await this.redis.hgetall(key));
      if (fields.length === 0) return;
      found.set(key, Object.fromEntries(fields.map(([field, value]) => [field, parseStored(value)])));
    };
    // Other programs keep strings under `session:` too.
    for await (const keys of this.redis.scanStream({ match: 'session:*', count: 1000, type: 'hash' }))
      await Promise.all((keys as string[]).map(read));
    return Object.fromEntries([...found].sort(([a], [b]) => (a < b ? -1 : 1)));
  }

  /** Deletes the histories and the calls' texts. The summaries stay, so that a run's usage stays true. */
  async deleteSession(sessionId: string): Promise<boolean> {
    await this.refuseNewer(sessionId);
    const keys = await this.keysOf(sessionId);
    for (;;) {
      const record = await this.redis.hget(keys.session, 'data');
      if (record === null) return false;
      const histories = listIn<string>(record, 'roles', keys.session).map(keys.history);
      const toDelete = [keys.session, keys.calls, keys.toolResults, ...histories];
      if (await runScript(this.redis, DELETE_SESSION, toDelete, [record])) return true;
    }
  }

  /** The last call has the session's highest format version, since no earlier version adds to it. */
  private async refuseNewer(sessionId: string): Promise<void> {
    const last = await this.redis.lindex(sessionKeys(sessionId).summaries, -1);
    if (last !== null) decodeSummary(last, sessionId);
  }

  /** PrismBench does not escape ids, so a session that it wrote is used where it lies. */
  private async keysOf(sessionId: string): Promise<SessionKeys> {
    const keys = sessionKeys(sessionId);
    const unescaped = `session:${sessionId}`;
    if (keys.session === unescaped) return keys;
    const record = parseStored((await this.redis.hget(unescaped, 'data')) ?? '');
    const owner = (record as { session_id?: unknown } | null)?.session_id;
    return owner === sessionId ? sessionKeys(sessionId, unescaped) : keys;
  }

  private async entries(keys: SessionKeys, role: string): Promise<HistoryEntry[]> {
    return listIn(await this.redis.hget(keys.history(role), 'data'), 'history', keys.history(role));
  }

  private async callRecords(sessionId: string, keys: string[]) {
    const records = keys.length > 0 ? await this.redis.hmget(sessionKeys(sessionId).calls, ...keys) : [];
    return records.map((json) => (json === null ? null : decodeCall(json, sessionId)));
  }

  private async run(script: string, sessionId: string, { key, role }: CallName, more: string[]) {
    const keys = await this.keysOf(sessionId);
    const empty = [
      { session_id: sessionId, roles: [] },
      { role, history: [] },
    ];
    const reply = await runScript<['new' | 'stored' | 'damaged', string]>(
      this.redis,
      script,
      [keys.session, keys.history(role), keys.calls, keys.summaries],
      [key, ...empty.map((record) => JSON.stringify(record)), ...more],
    );
    if (reply[0] === 'damaged') throw damagedRecord(reply[1]);
    return reply;
  }
}

/** A key that was answered again after its session was deleted counts where it came last. */
function keysInOrder(summaries: CallSummary[]): string[] {
  return [...new Set(summaries.map(({ key }) => key).reverse())].reverse();
}
