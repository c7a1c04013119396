import { CancelledFailure, Context } from '@temporalio/activity';
import type { EditedSuite, ReferenceRun, ReferenceTrial, SuiteEdit } from '../../contracts/cross-check';
import { ConfigurationError, runError } from '../../contracts/errors';
import { DEFAULT_LANGUAGE, type ProgramAndCases, type ProgramOutput } from '../../contracts/program';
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
import { findLanguage } from '../../formats/read-languages';
import { withTests } from '../../store/blob-store';
import type { Store } from '../../store/open-store';
import { keepAlive } from '../lifecycle';
import { extractCode } from '../roles/extract-code';
import { checkProblems } from '../studies/check-problems';
import { faultOfCases } from './programs/judge-program';
import type { Sandbox } from './sandbox';
import { CannotJudge, SandboxError } from './sandbox-error';

const ATTEMPTS_BEFORE_GIVING_UP = 4;

type Limited<T> = T & { limits: SandboxLimits; packages?: string[] };
/** Names the texts that are a model's whole reply, from which the code has yet to be taken. */
type FromReplies = { replies?: ('solution' | 'tests')[] };
export type Timed<T> = Promise<T & { working_ms: number; confinement: Confinement }>;

export type SandboxActivities = {
  runTests(input: Limited<SolutionAndTests & FromReplies>): Timed<{ verdict: Verdict }>;
  checkSuite(input: Limited<SuiteAndSetting & FromReplies>): Timed<{ check: SuiteCheck }>;
  tryReference(input: Limited<ReferenceTrial>): Timed<{ run: ReferenceRun }>;
  editSuite(input: Limited<SuiteEdit>): Timed<{ edited: EditedSuite }>;
  runProgram(input: Limited<ProgramAndCases & { is_reply: boolean }>): Timed<{ verdict: Verdict }>;
  checkProgram(input: Limited<Omit<ProgramAndCases, 'solution'>>): Timed<{ check: SuiteCheck }>;
  runOnInputs(input: Limited<{ solution: string; inputs: string[] }>): Timed<{ outputs: ProgramOutput[] }>;
  /** Grades the references of a study's problems from `from` up to `to`, and stores how each did. */
  checkProblems(input: { study_ref: string; from: number; to: number; packages?: string[] }): Timed<object>;
  runCommand(input: Limited<SandboxCommand>): Timed<{ result: CommandResult }>;
};

export function createSandboxActivities(
  sandboxFor: (workflowId: string) => Sandbox,
  store: Store,
): SandboxActivities {
  async function timed<T>(
    packages: string[] | undefined,
    work: (sandbox: Sandbox, signal: AbortSignal) => Promise<T>,
  ): Timed<T> {
    const { info, cancellationSignal } = Context.current();
    const sandbox = sandboxFor(info.workflowExecution?.workflowId ?? '');
    try {
      return await keepAlive(async () => {
        const equipped = await sandbox.withPackages(packages);
        const started = performance.now();
        const output = await work(equipped, cancellationSignal);
        const working_ms = Math.round(performance.now() - started);
        return { ...output, working_ms, confinement: await sandbox.confinement() };
      });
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
    runTests: ({ packages, limits, replies, ...attempt }) =>
      timed(packages, async (sandbox, signal) => ({
        verdict: await sandbox.runTests(
          await withTests(codeOf(attempt, replies), store.blobs),
          limits,
          signal,
        ),
      })),
    checkSuite: ({ packages, replies, limits, ...suite }) =>
      timed(packages, async (sandbox, signal) => ({
        check: await sandbox.checkSuite(await withTests(codeOf(suite, replies), store.blobs), limits, signal),
      })),
    tryReference: ({ packages, limits, ...trial }) =>
      timed(packages, async (sandbox, signal) => ({
        run: await sandbox.tryReference(trial, limits, signal),
      })),
    editSuite: ({ packages, limits, ...edit }) =>
      timed(packages, async (sandbox, signal) => ({ edited: await sandbox.editSuite(edit, limits, signal) })),
    runProgram: ({ packages, limits, is_reply, ...attempt }) =>
      timed(packages, async (sandbox, signal) => {
        const program = is_reply ? await findLanguage(attempt.language ?? DEFAULT_LANGUAGE) : null;
        const solution = program ? extractCode(attempt.solution, 'solution', { program }) : attempt.solution;
        return {
          verdict: (
            await sandbox.timeProgram(await withTests({ ...attempt, solution }, store.blobs), limits, signal)
          ).verdict,
        };
      }),
    checkProgram: ({ packages, limits, ...tests }) =>
      timed(packages, async (sandbox) => {
        await sandbox.checkLanguage(tests.language);
        const { cases } = await withTests(tests, store.blobs);
        const reason = cases && faultOfCases(cases);
        return { check: reason ? { valid: false, reason } : { valid: true } };
      }),
    runOnInputs: ({ packages, limits, solution, inputs }) =>
      timed(packages, async (sandbox, signal) => ({
        outputs: await sandbox.runOnInputs(solution, inputs, limits, signal),
      })),
    checkProblems: ({ packages, ...range }) =>
      timed(packages, (sandbox, signal) => checkProblems(range, sandbox, store, signal).then(() => ({}))),
    runCommand: ({ packages, limits, ...command }) =>
      timed(packages, async (sandbox, signal) => ({
        result: await sandbox.runCommand(command, limits, signal),
      })),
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
