import { spawn } from 'node:child_process';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../formats/folders';
import { WORK_FOLDER } from './bubblewrap/bubblewrap-arguments';
import { spawnConfined } from './bubblewrap/spawn-confined';
import type { Python } from './find-python';
import { RunnerProcess } from './runner-process';
import { SYSTEM_PATHS } from './system-paths';

export interface Programs {
  python: Python;
  bwrap: string | null;
}

/** What jobs may read beyond Python and the system. */
export interface Extras {
  /** Folders of Python packages. */
  packages: string[];
  paths: string[];
}

/** `warm` and `single` run in bubblewrap. A `single` runner takes one job, and the others many in turn. */
export type RunnerMode = 'warm' | 'single' | 'landlock' | 'unsafe';

const RUNNER_FOLDER = join(PACKAGE_ROOT, 'activities/sandbox/runner');

function environmentOf(packages: string[], runnerFolder: string): Record<string, string> {
  return {
    LANG: 'C.UTF-8',
    TZ: 'UTC',
    // Under Landlock the host's own can be seen but not read, and Node then refuses to start.
    OPENSSL_CONF: '/dev/null',
    USER: 'sandbox',
    PYTHONHASHSEED: '0',
    PYTHONUTF8: '1',
    PYTHONDONTWRITEBYTECODE: '1',
    PYTHONINTMAXSTRDIGITS: '0',
    PYTHONPATH: [`${runnerFolder}/stock`, ...packages].join(':'),
    // Numeric libraries start a thread for each core, which would make the limits depend on the machine.
    OMP_NUM_THREADS: '1',
  };
}

export function startRunner(
  { python, bwrap }: Programs,
  extras: Extras,
  mode: RunnerMode,
  diskMib: number,
): RunnerProcess {
  const packages = [...extras.packages, ...python.packages];
  const readable = [...python.paths, ...packages, ...extras.paths];
  if (bwrap === null) {
    const env = { ...environmentOf(packages, RUNNER_FOLDER), PATH: '/usr/bin:/bin', TMPDIR: tmpdir() };
    const paths = mode === 'landlock' ? [...SYSTEM_PATHS, ...readable, join(RUNNER_FOLDER, 'stock')] : [];
    const serve = ['-S', join(RUNNER_FOLDER, 'serve.py'), mode, ...paths];
    return new RunnerProcess(spawn(python.executable, serve, { env, cwd: '/', detached: true }));
  }
  const inside = '/sandbox/runner';
  const child = spawnConfined(
    { bwrap, python: python.executable },
    {
      command: [python.executable, '-S', `${inside}/serve.py`, mode],
      mounts: [{ host: RUNNER_FOLDER, inside }, ...readable.map((host) => ({ host }))],
      links: { '/sandbox/bin/python3': python.executable, '/sandbox/bin/python': python.executable },
      environment: {
        ...environmentOf(packages, inside),
        PATH: '/sandbox/bin:/usr/bin:/bin',
        HOME: WORK_FOLDER,
      },
      diskMib,
    },
  );
  return new RunnerProcess(child);
}
