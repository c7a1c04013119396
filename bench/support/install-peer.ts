import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { PACKAGE_ROOT } from '../../formats/folders';

const run = promisify(execFile);

/** Installs what a folder of `bench/` requires, and gives the interpreter that has it. */
export async function installPeer(name: 'inspect' | 'mini-swe-agent'): Promise<string> {
  const venv = join(PACKAGE_ROOT, 'node_modules', '.cache', `${name}-venv`);
  const python = join(venv, 'bin', 'python');
  await run('python3', ['-m', 'venv', venv]);
  await run(python, [
    '-m',
    'pip',
    'install',
    '--quiet',
    '-r',
    join(PACKAGE_ROOT, 'bench', name, 'requirements.txt'),
  ]);
  return python;
}
