import { CancelledFailure, Context } from '@temporalio/activity';
import type { EditedSuite, ReferenceRun, ReferenceTrial, SuiteEdit } from '../../contracts/cross-check';
import { ConfigurationError, runError } from '../../contracts/errors';
import { runFailure } from '../../contracts/run-failure';
import type {
  CommandResult,
  Confinement,
  SandboxCommand,
  SandboxLimits,
  SolutionAndTests,
  SuiteAndSetting,
  SuiteCheck,
  Verdict,
} from '../../contracts/verdict';
import { keepAlive } from '../lifecycle';
import { extractCode } from '../roles/extract-code';
import type { Sandbox } from './sandbox';
import { CannotJudge, SandboxError } from './sandbox-error';

const ATTEMPTS_BEFORE_GIVING_UP = 4;

type Limited<T> = T & { limits: SandboxLimits };
/** Names the texts that are a model's whole reply, from which the code has yet to be taken. */
type FromReplies = { replies?: ('solution' | 'tests')[] };
export type Timed<T> = Promise<T & { working_ms: number; confinement: Confinement }>;

export type SandboxActivities = {
  runTests(input: Limited<SolutionAndTests & FromReplies>): Timed<{ verdict: Verdict }>;
  checkSuite(input: Limited<SuiteAndSetting & FromReplies>): Timed<{ check: SuiteCheck }>;
  tryReference(input: Limited<ReferenceTrial>): Timed<{ run: ReferenceRun }>;
  editSuite(input: Limited<SuiteEdit>): Timed<{ edited: EditedSuite }>;
  runCommand(input: Limited<SandboxCommand>): Timed<{ result: CommandResult }>;
};

export function createSandboxActivities(sandboxFor: (workflowId: string) => Sandbox): SandboxActivities {
  async function timed<T>(work: (sandbox: Sandbox, signal: AbortSignal) => Promise<T>): Timed<T> {
    const { info, cancellationSignal } = Context.current();
    const sandbox = sandboxFor(info.workflowExecution?.workflowId ?? '');
    const started = performance.now();
    try {
      const output = await keepAlive(() => work(sandbox, cancellationSignal));
      const working_ms = Math.round(performance.now() - started);
      return { ...output, working_ms, confinement: await sandbox.confinement() };
    } catch (error) {
      if (cancellationSignal.aborted) throw new CancelledFailure('The sandbox run was cancelled.');
      if (error instanceof ConfigurationError) throw runFailure(runError('environment', error.message));
      const hasTriedEnough = error instanceof CannotJudge || info.attempt >= ATTEMPTS_BEFORE_GIVING_UP;
      if (error instanceof SandboxError && hasTriedEnough) {
        throw runFailure(runError('sandbox', error.message));
      }
      throw error;
    }
  }

  return {
    runTests: ({ limits, replies, ...attempt }) =>
      timed(async (sandbox, signal) => ({
        verdict: await sandbox.runTests(codeOf(attempt, replies), limits, signal),
      })),
    checkSuite: ({ replies, limits, ...suite }) =>
      timed(async (sandbox, signal) => ({
        check: await sandbox.checkSuite(codeOf(suite, replies), limits, signal),
      })),
    tryReference: ({ limits, ...trial }) =>
      timed(async (sandbox, signal) => ({ run: await sandbox.tryReference(trial, limits, signal) })),
    editSuite: ({ limits, ...edit }) =>
      timed(async (sandbox, signal) => ({ edited: await sandbox.editSuite(edit, limits, signal) })),
    runCommand: ({ limits, ...command }) =>
      timed(async (sandbox, signal) => ({ result: await sandbox.runCommand(command, limits, signal) })),
  };
}

function codeOf<Texts extends { solution?: string; tests: string }>(
  texts: Texts,
  replies: FromReplies['replies'] = [],
): Texts {
  return {
    ...texts,
    ...Object.fromEntries(replies.map((kind) => [kind, extractCode(texts[kind] ?? '', kind)])),
  };
}
