import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { identifyProcess, isRunning, type ProcessIdentity } from '../../workers/local-stack/process-identity';

const allPids = () => readdirSync('/proc').map(Number).filter(Boolean);

function readProc(pid: number, name: string): string {
  try {
    return name === 'cwd' ? readlinkSync(`/proc/${pid}/cwd`) : readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return '';
  }
}

/** A sandbox has its own environment and root, so only its ancestry shows whose it is. */
function familyOf(ancestor: number): number[] {
  const parents = allPids().map((pid) => [pid, Number(/^PPid:\s+(\d+)/m.exec(readProc(pid, 'status'))?.[1])]);
  const family = new Set([ancestor]);
  for (const member of family) for (const [pid, parent] of parents) if (parent === member) family.add(pid);
  return [...family];
}

const commandOf = (pid: number): string => readProc(pid, 'cmdline').replaceAll('\0', ' ').trim();

export const isRunningCommand = (ancestor: number, command: string): boolean =>
  familyOf(ancestor).some((pid) => commandOf(pid) === command);

/** Finds what the commands that ran in `folder` left behind. Their TMPDIR is `folder/tmp`. Linux only. */
export class Leftovers {
  private readonly noted: ProcessIdentity[] = [];

  constructor(private readonly folder: string) {}

  noteDescendants(ancestor: number): void {
    this.noted.push(...familyOf(ancestor).flatMap((pid) => identifyProcess(pid) ?? []));
  }

  processes(): { pid: number; command: string }[] {
    const marked = allPids().filter((pid) =>
      ['environ', 'cmdline', 'cwd'].some((name) => readProc(pid, name).includes(this.folder)),
    );
    const pids = new Set([...marked, ...this.noted.filter(isRunning).map(({ pid }) => pid)]);
    return [...pids].map((pid) => ({
      pid,
      command: commandOf(pid).slice(0, 100),
    }));
  }

  /** Anything in TMPDIR, a half-written report, or the record of a stack that should have stopped. */
  files(): string[] {
    return readdirSync(this.folder, { recursive: true, encoding: 'utf8' })
      .filter((path) => /^tmp\/|(^|\/)(\.writing-|stack\.json$|temp-)/.test(path))
      .map((path) => join(this.folder, path));
  }
}
