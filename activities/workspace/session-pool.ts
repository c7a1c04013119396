import { totalmem } from 'node:os';
import { LRUCache } from 'lru-cache';
import type { Backend } from '../sandbox/backend';
import type { Shell } from './shell';

const MOST_IDLE = 64;
const LONGEST_IDLE_MS = 600_000;
/** Of the machine's memory, where bubblewrap keeps a session's files. */
const MEMORY_SHARE = 0.25;
const RUNNER_BYTES = 24 * 2 ** 20;

/** A session whose files are exactly those of a snapshot. */
export interface IdleSession {
  shell: Shell;
  backend: Backend;
  /** All besides the snapshot that it was opened for. */
  identity: string;
  snapshot_ref: string | null;
  bytes: number;
}

/** At most one for each run. The sandbox ends them when it closes. */
const idle = new LRUCache<string, IdleSession>({
  max: MOST_IDLE,
  maxSize: Math.floor(MEMORY_SHARE * Math.min(totalmem(), process.constrainedMemory() || Infinity)),
  sizeCalculation: ({ bytes }) => bytes + RUNNER_BYTES,
  ttl: LONGEST_IDLE_MS,
  ttlAutopurge: true,
  dispose: ({ shell }, _, reason) => void (reason === 'delete' || shell.session.close()),
});

/** The caller has it alone, and closes it or gives it back. */
export function takeSession(runId: string): IdleSession | undefined {
  const found = idle.get(runId);
  idle.delete(runId);
  found?.shell.session.runner.setIdle(false);
  return found;
}

export async function keepSession(runId: string, kept: IdleSession): Promise<void> {
  const { session } = kept.shell;
  await takeSession(runId)?.shell.session.close();
  session.heed(undefined);
  session.runner.setIdle(true);
  // One that is larger than the whole pool is not taken.
  if (idle.set(runId, kept).peek(runId) !== kept) await session.close();
}
