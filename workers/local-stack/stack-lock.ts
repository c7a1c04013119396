import { existsSync, linkSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readRecord } from './data-folder';
import { isRunning, type ProcessIdentity } from './process-identity';

/*
 * Node has no flock, and removing a stale lock file races with whoever replaces it. So locks are numbered:
 * the highest counts and is never removed, and the next number can be created by only one process.
 */

/** The supervisor, with the loopback port on which it takes commands that know the token. */
export interface LockHolder extends ProcessIdentity {
  port: number;
  token: string;
  folder_id: string;
}

function lockNumbers(home: string): number[] {
  if (!existsSync(join(home, 'lock'))) return [];
  return readdirSync(join(home, 'lock'))
    .filter((name) => /^\d+$/.test(name))
    .map(Number);
}

const highestNumber = (home: string): number => Math.max(0, ...lockNumbers(home));

function livingHolder(home: string, number: number): LockHolder | undefined {
  const holder = readRecord<LockHolder>(home, `lock/${number}`);
  return isRunning(holder) ? holder : undefined;
}

export function lockHolder(home: string): LockHolder | undefined {
  return livingHolder(home, highestNumber(home));
}

/** The lock is held until the process ends. */
export function takeLock(home: string, holder: LockHolder): boolean {
  const last = highestNumber(home);
  if (livingHolder(home, last)) return false;
  const draft = join(home, 'lock', `draft-${holder.token}`);
  writeFileSync(draft, JSON.stringify(holder), { mode: 0o600 });
  try {
    linkSync(draft, join(home, 'lock', `${last + 1}`));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  } finally {
    rmSync(draft);
  }
  // A process that stalled above may have been given a number that was used and cleared meanwhile.
  if (highestNumber(home) !== last + 1) return false;
  for (const old of lockNumbers(home).filter((number) => number <= last)) {
    rmSync(join(home, 'lock', `${old}`), { force: true });
  }
  return true;
}
