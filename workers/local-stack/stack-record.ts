import {
  existsSync,
  linkSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isRunning, type ProcessIdentity } from './process-identity';
import type { Ports } from './stack-protocol';

// What a data folder says of the processes that use it: the supervisor's lock, and stack.json.

const FILE = 'stack.json';

/** Tells a data folder from a copy of it, whose records name the original's processes. */
export function folderId(home: string): string {
  const { dev, ino } = statSync(home, { bigint: true });
  return `${dev}:${ino}`;
}

/** Undefined if the record is missing, damaged or was written for another folder. */
function readRecord<T extends { folder_id: string }>(home: string, file: string): T | undefined {
  try {
    const record = JSON.parse(readFileSync(join(home, file), 'utf8')) as T;
    return record.folder_id === folderId(home) ? record : undefined;
  } catch {
    return undefined;
  }
}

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

/** The content of stack.json, which exists while the stack runs and after it was killed. */
interface StackRecord {
  folder_id: string;
  supervisor: ProcessIdentity;
  temporal?: ProcessIdentity;
  redis?: ProcessIdentity;
  commands: ProcessIdentity[];
  ports: Ports;
  temporal_address?: string;
  ui_url?: string;
  redis_url?: string;
}

export function writeStackRecord(home: string, record: StackRecord): void {
  const draft = join(home, 'lock', FILE);
  writeFileSync(draft, `${JSON.stringify(record, null, 2)}\n`);
  renameSync(draft, join(home, FILE));
}

export function hasStackRecord(home: string): boolean {
  return existsSync(join(home, FILE));
}

export function removeStackRecord(home: string): void {
  rmSync(join(home, FILE), { force: true });
}

/** Ends the servers that a killed supervisor left. Returns their ports if a command still relies on them. */
export async function clearOrphans(home: string): Promise<Ports> {
  const record = readRecord<StackRecord>(home, FILE);
  for (const server of [record?.temporal, record?.redis]) {
    while (server && isRunning(server)) {
      try {
        process.kill(server.pid, 'SIGKILL');
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
      }
      await sleep(5);
    }
  }
  return record?.commands?.some(isRunning) ? record.ports : {};
}
