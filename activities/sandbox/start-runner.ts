import { spawn } from 'node:child_process';
import { dirname, join } from 'node:path';
import { messageOf } from '../../contracts/errors';
import { PACKAGE_ROOT } from '../../formats/folders';
import { WORK_FOLDER } from './bubblewrap/bubblewrap-arguments';
import { explainFailure } from './bubblewrap/explain-failure';
import { spawnConfined } from './bubblewrap/spawn-confined';
import { findPython, type Python } from './find-python';
import { RunnerProcess } from './runner-process';
import { SandboxError } from './sandbox-error';

export interface RunnerOptions {
  findBwrap: () => Promise<string>;
  /** `--no-sandbox`: the code runs on the host, as this user. */
  unsafe?: boolean;
  /** False starts bubblewrap anew for each job, which is also what happens where namespaces cannot nest. */
  warm?: boolean;
}

export interface Programs {
  python: Python;
  bwrap: string | null;
}

/** `warm` and `unsafe` runners take many jobs in turn, a `single` runner only one. */
export type RunnerMode = 'warm' | 'single' | 'unsafe';

const RUNNER_FOLDER = join(PACKAGE_ROOT, 'activities/sandbox/runner');

export async function findPrograms({ findBwrap, unsafe }: RunnerOptions): Promise<Programs> {
  if (unsafe) return { python: await findPython(), bwrap: null };
  if (process.platform !== 'linux')
    throw new SandboxError(explainFailure('bubblewrap exists only for Linux.'));
  const [python, bwrap] = await Promise.all([
    findPython(),
    findBwrap().catch((error: unknown) => Promise.reject(new SandboxError(explainFailure(messageOf(error))))),
  ]);
  return { python, bwrap };
}

export function startRunner({ python, bwrap }: Programs, mode: RunnerMode, diskMib: number): RunnerProcess {
  const environment = {
    LANG: 'C.UTF-8',
    TZ: 'UTC',
    PYTHONHASHSEED: '0',
    PYTHONUTF8: '1',
    PYTHONDONTWRITEBYTECODE: '1',
    PYTHONPATH: python.packages.join(':'),
    // Numeric libraries start a thread for each core, which would make the limits depend on the machine.
    OMP_NUM_THREADS: '1',
  };
  if (bwrap === null) {
    const env = { ...environment, PATH: `${dirname(python.executable)}:/usr/bin:/bin` };
    return new RunnerProcess(
      spawn(python.executable, ['-S', join(RUNNER_FOLDER, 'serve.py'), mode], { env, detached: true }),
    );
  }
  try {
    const child = spawnConfined(
      { bwrap, python: python.executable },
      {
        command: [python.executable, '-S', '/sandbox/runner/serve.py', mode],
        mounts: [
          { host: RUNNER_FOLDER, inside: '/sandbox/runner' },
          ...[...python.paths, ...python.packages].map((host) => ({ host })),
        ],
        links: { '/sandbox/bin/python3': python.executable, '/sandbox/bin/python': python.executable },
        environment: { ...environment, PATH: '/sandbox/bin:/usr/bin:/bin', HOME: WORK_FOLDER },
        diskMib,
      },
    );
    return new RunnerProcess(child);
  } catch (error) {
    throw new SandboxError(explainFailure(messageOf(error)));
  }
}
