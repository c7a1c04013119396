import type { Sandbox } from '../../activities/sandbox/sandbox';
import type { SandboxHealth } from '../../contracts/verdict';
import { note } from '../output/terminal';

export async function openSandbox({ unsafe = false } = {}): Promise<Sandbox> {
  const { Sandbox } = await import('../../activities/sandbox/sandbox.js');
  const { findProgram } = await import('../../workers/programs/find-program.js');
  return new Sandbox({ findBwrap: () => findProgram('bwrap', note), unsafe });
}

/** Whether generated code can be confined on this machine. */
export async function sandboxHealth(): Promise<SandboxHealth> {
  const sandbox = await openSandbox();
  const { healthOf } = await import('../../activities/grading/health.js');
  return healthOf(sandbox).finally(() => sandbox.close());
}
