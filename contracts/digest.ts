import { createHash } from 'node:crypto';
import { DEFAULT_AGENT_SETTINGS } from './repository/agent-settings';
import { isStoredTask } from './repository/task';
import { conceptsOf, type RunRequest } from './request';

/** JSON that is the same for equal values, whatever the order of their keys and whether nulls are spelt out. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value, (_, part: unknown) => {
    if (typeof part !== 'object' || part === null || Array.isArray(part)) return part;
    const fields = Object.entries(part).filter(([, field]) => field !== null);
    return Object.fromEntries(fields.sort(([a], [b]) => (a < b ? -1 : 1)));
  });
}

/** SHA-256, in hex. A blob's reference is the digest of its content. */
export function digestOf(content: Uint8Array | string): string {
  return createHash('sha256').update(content).digest('hex');
}

/** The same for equal values. Stored fingerprints are made by this, so it must not change. */
export function digestOfValue(value: unknown): string {
  return digestOf(canonicalJson(value));
}

/** What two checked requests have in common if they ask for the same run. A result's request has no `replay`. */
export function requestIdentity({ replay, ...request }: RunRequest): RunRequest {
  const identity = { ...request, concept: conceptsOf(request) };
  if (!isStoredTask(request.task)) return identity;
  return { ...identity, task_source: null, agent: { ...DEFAULT_AGENT_SETTINGS, ...request.agent } };
}

export function requestDigest(request: RunRequest): string {
  return digestOfValue(requestIdentity(request));
}
