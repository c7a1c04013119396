import { lstatSync, readlinkSync } from 'node:fs';
import { SYSTEM_PATHS } from '../system-paths';

export const WORK_FOLDER = '/sandbox/work';

export interface Mount {
  host: string;
  /** The same as `host`, if left out. */
  inside?: string;
  writable?: boolean;
  /** Mounts only these entries of the folder, so that new ones can be made beside them. */
  entries?: string[];
}

export interface BubblewrapPlan {
  /** It becomes process 1: nothing inside can kill it, and all else ends with it. */
  command: string[];
  mounts: Mount[];
  /** Symbolic links to make, as path inside → target. */
  links?: Record<string, string>;
  /** The whole environment. */
  environment: Record<string, string>;
  /** The size of each of the working folder, /tmp and /dev/shm. */
  diskMib: number;
}

function systemMount(path: string): string[] {
  const entry = lstatSync(path, { throwIfNoEntry: false });
  if (!entry) return [];
  return entry.isSymbolicLink() ? ['--symlink', readlinkSync(path), path] : ['--ro-bind', path, path];
}

function isSystemPath(path: string): boolean {
  return SYSTEM_PATHS.some((system) => `${path}/`.startsWith(`${system}/`));
}

function bindArguments({ host, inside = host, writable, entries }: Mount): string[] {
  const bind = writable ? '--bind' : '--ro-bind';
  return entries?.flatMap((name) => [bind, `${host}/${name}`, `${inside}/${name}`]) ?? [bind, host, inside];
}

export function bubblewrapArguments({
  command,
  mounts,
  links = {},
  environment,
  diskMib,
}: BubblewrapPlan): string[] {
  const size = String(Math.ceil(diskMib * 2 ** 20));
  return [
    ['--unshare-all', '--unshare-user', '--die-with-parent', '--new-session', '--as-pid-1'],
    ['--cap-drop', 'ALL', '--hostname', 'sandbox', '--clearenv'],
    ...Object.entries(environment).map(([name, value]) => ['--setenv', name, value]),
    ...SYSTEM_PATHS.map(systemMount),
    ['--proc', '/proc', '--dev', '/dev'],
    ...[WORK_FOLDER, '/tmp', '/dev/shm'].map((path) => ['--size', size, '--tmpfs', path]),
    ...mounts.filter(({ host, inside }) => inside || !isSystemPath(host)).map(bindArguments),
    ...Object.entries(links).map(([path, target]) => ['--symlink', target, path]),
    ['--remount-ro', '/dev', '--remount-ro', '/', '--chdir', WORK_FOLDER, '--', ...command],
  ].flat();
}
