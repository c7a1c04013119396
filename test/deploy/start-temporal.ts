import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { findProgram } from '../../workers/programs/find-program';
import { until } from '../support/cli';

/** A development server with none of the local stack's set-up, as somebody else's server would be. */
export async function startTemporal(port: number, ...flags: string[]) {
  const args = ['server', 'start-dev', '--headless', '--ip=127.0.0.1', `--port=${port}`, ...flags];
  const quiet = '--dynamic-config-value=frontend.enableServerVersionCheck=false';
  const child = spawn(await findProgram('temporal'), [...args, quiet]);
  const closed = once(child, 'close');
  let log = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (log += text));
  await until(() => /Server:\s+\S+:\d+/.test(log) || child.exitCode !== null);
  if (child.exitCode !== null) throw new Error(`Temporal did not start:\n${log}`);
  return { stop: () => (child.kill('SIGKILL'), closed) };
}
