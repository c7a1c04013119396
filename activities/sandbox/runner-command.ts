import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../formats/folders';
import type { SessionSpec } from './backend';
import type { Python } from './find-python';

export const RUNNER_FOLDER = join(PACKAGE_ROOT, 'runner');

/** What all code may read. Not all of /usr: applications and their secrets live in /usr/src and /usr/local. */
export const SYSTEM_PATHS = [
  ...['bin', 'lib', 'lib64'].flatMap((name) => [`/usr/${name}`, `/${name}`]),
  '/usr/share/zoneinfo',
  ...['alternatives', 'ld.so.cache', 'protocols', 'services'].map((name) => `/etc/${name}`),
];

/** Its own process group keeps a terminal's Ctrl-C from looking like a fault of the sandbox. */
export const DETACHED = { cwd: '/', detached: true };

/** How to start `runner/session/serve.py`, which reads `settings`. `folder` is where it sees `runner/`. */
export function runnerCommand(
  { preload, packages = [] }: SessionSpec,
  python: Python,
  settings: object,
  folder = RUNNER_FOLDER,
): { command: [string, ...string[]]; environment: Record<string, string> } {
  const serve = [`${folder}/main.py`, 'session.serve', JSON.stringify({ ...settings, preload })];
  return {
    command: [python.executable, '-S', ...serve],
    environment: {
      PATH: '/usr/bin:/bin',
      LANG: 'C.UTF-8',
      TZ: 'UTC',
      // Under Landlock the host's own can be seen but not read, and Node then refuses to start.
      OPENSSL_CONF: '/dev/null',
      USER: 'sandbox',
      PYTHONHASHSEED: '0',
      PYTHONUTF8: '1',
      PYTHONDONTWRITEBYTECODE: '1',
      PYTHONINTMAXSTRDIGITS: '0',
      PYTHONPATH: [`${folder}/pythonpath`, ...packages].join(':'),
      // Numeric libraries start a thread for each core, which would make the limits depend on the machine.
      OMP_NUM_THREADS: '1',
    },
  };
}

/** For a runner that sees the host's own files. A temporary folder then stands for the root of each session. */
export function spawnOnHost(
  spec: SessionSpec,
  python: Python,
  settings: object,
): ChildProcessWithoutNullStreams {
  const { command, environment } = runnerCommand(spec, python, settings);
  return spawn(command[0], command.slice(1), { env: { ...environment, TMPDIR: tmpdir() }, ...DETACHED });
}
