import { digestOf } from '../contracts/digest';
import { ConfigurationError } from '../contracts/errors';
import { parseIfJson } from '../contracts/json';
import type { CallSummary, RoleHistory, StoredCall } from '../contracts/role-call';
import { decodeFields, encodeRecord } from './format-version';

export type HistoryEntry = RoleHistory['history'][number];

/** Ties a history entry to the call that made it, without adding a field to the documented layout. */
export function entryDigest(entry: HistoryEntry): string {
  return digestOf(JSON.stringify(entry)).slice(0, 16);
}

export function summaryOf({
  prompt,
  content,
  reasoning,
  tool_calls,
  carry,
  system_prompt,
  role_ref,
  earlier,
  previous,
  actions,
  cost,
  ...summary
}: StoredCall): CallSummary {
  return summary;
}

export function encodeCall(call: StoredCall, entry: HistoryEntry): string {
  return encodeRecord({ ...call, entry_digest: entryDigest(entry) });
}

export function decodeCall(json: string, sessionId: string): { call: StoredCall; entry_digest: string } {
  const { entry_digest, ...call } = decodeFields<StoredCall & { entry_digest: string }>(
    json,
    nameOf(sessionId),
  );
  return { call, entry_digest };
}

export function decodeSummary(json: string, sessionId: string): CallSummary {
  return decodeFields(json, nameOf(sessionId));
}

const nameOf = (sessionId: string): string => `A call of session ${JSON.stringify(sessionId)}`;

export function damagedRecord(key: string): ConfigurationError {
  return new ConfigurationError(
    `Redis key ${JSON.stringify(key)} is not in the layout of docs/storage.md. ` +
      'It was left untouched; repair it, or use another id.',
  );
}

/** The value as Python's JSON, or as it is if it is not JSON. */
export const parseStored = (value: string): unknown => parseIfJson(value, parsePythonJson);

/** The list under `field` in the record that Redis key `key` holds; empty if there is no record. */
export function listIn<T>(json: string | null, field: 'roles' | 'history', key: string): T[] {
  if (json === null) return [];
  const list = (parseStored(json) as Record<string, unknown> | null)?.[field];
  if (!Array.isArray(list)) throw damagedRecord(key);
  return list as T[];
}

const MAY_NEED_CARE = /NaN|Infinity|\d{16}/;
const TOKEN = /\\.|"|-?Infinity|NaN|-?\d[\d.eE+-]*/gs;

/**
 * Reads JSON as Python writes it. An integer that a double would round becomes a string of its digits,
 * and `NaN` and `Infinity`, which are not JSON, become strings too.
 */
function parsePythonJson(json: string): unknown {
  if (!MAY_NEED_CARE.test(json)) return JSON.parse(json);
  let inString = false;
  return JSON.parse(
    json.replace(TOKEN, (token) => {
      if (token === '"') inString = !inString;
      if (inString) return token;
      const wouldRound = /^-?\d{16,}$/.test(token) && String(Number(token)) !== token;
      return wouldRound || /NaN|Infinity/.test(token) ? `"${token}"` : token;
    }),
  );
}
