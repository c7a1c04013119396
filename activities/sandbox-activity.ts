import { CancelledFailure, Context } from '@temporalio/activity';
import { ConfigurationError, runError } from '../contracts/errors';
import { runFailure } from '../contracts/run-failure';
import type { Confinement } from '../contracts/verdict';
import { keepAlive } from './lifecycle';
import type { Sandbox } from './sandbox/sandbox';
import { BadArgument, CannotJudge } from './sandbox/sandbox-error';

export type SandboxFor = (workflowId: string) => Sandbox;
export type Timed<T> = Promise<T & { working_ms: number; confinement: Confinement }>;

/** Runs the work of an activity on the sandbox's queue. `limitRetries` decides on the faults that it lets through. */
export async function sandboxActivity<T>(
  sandboxFor: SandboxFor,
  work: (sandbox: Sandbox, signal: AbortSignal) => Timed<T>,
): Timed<T> {
  const { info, cancellationSignal } = Context.current();
  try {
    return await keepAlive(() =>
      work(sandboxFor(info.workflowExecution?.workflowId ?? ''), cancellationSignal),
    );
  } catch (error) {
    if (cancellationSignal.aborted) throw new CancelledFailure('The sandbox run was cancelled.');
    if (error instanceof BadArgument) throw runFailure(runError('environment', error.message));
    if (error instanceof ConfigurationError) throw runFailure(runError('configuration', error.message));
    if (error instanceof CannotJudge) throw runFailure(runError('sandbox', error.message));
    throw error;
  }
}
