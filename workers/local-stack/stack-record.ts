import { existsSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readRecord } from './data-folder';
import { isRunning, type ProcessIdentity } from './process-identity';
import type { Ports } from './stack-protocol';

const FILE = 'stack.json';

/** The content of stack.json, which exists while the stack runs and after it was killed. */
export interface StackRecord {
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
