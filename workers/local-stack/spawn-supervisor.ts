import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../formats/folders';

const SCRIPT = join(PACKAGE_ROOT, 'dist', 'workers', 'local-stack', 'supervisor-main.js');

/** All that the servers inherit: no provider key, proxy or TEMPORAL_ setting. */
const INHERITED = /^(PATH|HOME|TMPDIR|TZ|LD_LIBRARY_PATH|PYENV_ROOT|PYENV_VERSION)$/;

/** Resolves when the new supervisor holds the lock, or has found that another does. */
export function spawnSupervisor(home: string): Promise<void> {
  const child = spawn(process.execPath, [SCRIPT, home], {
    cwd: home,
    env: Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name))),
    // In its own session, Ctrl-C does not reach the servers while the worker is still draining.
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  return new Promise((resolve, reject) => {
    let errors = '';
    child.stderr.setEncoding('utf8').on('data', (text: string) => (errors += text));
    child.stdout.once('data', () => {
      child.stdout.destroy();
      child.stderr.destroy();
      child.unref();
      resolve();
    });
    child.on('error', reject);
    child.on('close', (code) => {
      if (code) reject(new Error(`The local stack of ${home} did not start: ${errors.trim()}`));
      else resolve();
    });
  });
}
