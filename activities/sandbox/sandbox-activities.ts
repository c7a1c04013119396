import { CancelledFailure, Context } from '@temporalio/activity';
import { ConfigurationError, runError } from '../../contracts/errors';
import { runFailure } from '../../contracts/run-failure';
import type {
  CommandResult,
  SandboxCommand,
  SandboxLimits,
  SuiteCheck,
  Verdict,
} from '../../contracts/verdict';
import { keepAlive } from '../keep-alive';
import type { Sandbox } from './sandbox';
import { SandboxError } from './sandbox-error';

const ATTEMPTS_BEFORE_GIVING_UP = 4;

type Limited<T> = T & { limits: SandboxLimits };
type Timed<T> = Promise<T & { working_ms: number }>;

export type SandboxActivities = {
  runTests(input: Limited<{ solution: string; tests: string }>): Timed<{ verdict: Verdict }>;
  checkSuite(input: Limited<{ tests: string }>): Timed<{ check: SuiteCheck }>;
  runCommand(input: Limited<SandboxCommand>): Timed<{ result: CommandResult }>;
};

export function createSandboxActivities(sandboxFor: (workflowId: string) => Sandbox): SandboxActivities {
  async function timed<T>(work: (sandbox: Sandbox, signal: AbortSignal) => Promise<T>): Timed<T> {
    const { info, cancellationSignal } = Context.current();
    const sandbox = sandboxFor(info.workflowExecution?.workflowId ?? '');
    const started = performance.now();
    try {
      const output = await keepAlive(() => work(sandbox, cancellationSignal));
      return { ...output, working_ms: Math.round(performance.now() - started) };
    } catch (error) {
      if (cancellationSignal.aborted) throw new CancelledFailure('The sandbox run was cancelled.');
      if (error instanceof ConfigurationError) throw runFailure(runError('environment', error.message));
      if (error instanceof SandboxError && info.attempt >= ATTEMPTS_BEFORE_GIVING_UP) {
        throw runFailure(runError('sandbox', error.message));
      }
      throw error;
    }
  }

  return {
    runTests: ({ limits, ...attempt }) =>
      timed(async (sandbox, signal) => ({ verdict: await sandbox.runTests(attempt, limits, signal) })),
    checkSuite: ({ tests, limits }) =>
      timed(async (sandbox, signal) => ({ check: await sandbox.checkSuite(tests, limits, signal) })),
    runCommand: ({ limits, ...command }) =>
      timed(async (sandbox, signal) => ({ result: await sandbox.runCommand(command, limits, signal) })),
  };
}
