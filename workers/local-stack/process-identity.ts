import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/** A pid alone may have passed to a stranger; with its start time it names one process. */
export interface ProcessIdentity {
  pid: number;
  started: string;
}

function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'utf8').trim();
  } catch {
    return '';
  }
}

function startTimeOnLinux(pid: number): string | undefined {
  const stat = readProc(`${pid}/stat`);
  if (!stat) return undefined;
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  // A zombie holds its files and ports until its last thread has gone.
  const hasEnded = /[ZX]/.test(fields[0] ?? '') && Number(fields[17]) <= 1;
  return hasEnded ? undefined : `${readProc('sys/kernel/random/boot_id')}+${fields[19]}`;
}

function startTimeFromPs(pid: number): string | undefined {
  const env = { LC_ALL: 'C', TZ: 'UTC' };
  const { stdout } = spawnSync('/bin/ps', ['-o', 'stat=,lstart=', '-p', `${pid}`], { encoding: 'utf8', env });
  const [state, ...time] = (stdout ?? '').trim().split(/\s+/);
  return !state || state.startsWith('Z') ? undefined : time.join(' ');
}

/** Undefined once the process has ended. */
export function identifyProcess(pid: number | undefined): ProcessIdentity | undefined {
  if (!pid || !Number.isInteger(pid) || pid < 1) return undefined;
  const started = process.platform === 'linux' ? startTimeOnLinux(pid) : startTimeFromPs(pid);
  return started === undefined ? undefined : { pid, started };
}

export function isRunning(recorded: Partial<ProcessIdentity> | undefined): boolean {
  const current = identifyProcess(recorded?.pid);
  return current !== undefined && current.started === recorded?.started;
}
