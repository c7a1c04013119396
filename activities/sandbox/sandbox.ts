import { createHash } from 'node:crypto';
import type { EditedSuite, ReferenceRun, ReferenceTrial, SuiteEdit } from '../../contracts/cross-check';
import { messageOf } from '../../contracts/errors';
import {
  DEFAULT_SANDBOX_LIMITS,
  type CommandResult,
  type SandboxCommand,
  type SandboxHealth,
  type SandboxLimits,
  type SolutionAndTests,
  type SuiteCheck,
  type Verdict,
} from '../../contracts/verdict';
import { checkCommand, checkLimits, checkText } from './check-input';
import { RunnerPool } from './runner-pool';
import type { Programs, RunnerOptions } from './start-runner';
import { invalidVerdict, judgeAttempt } from './verdicts/judge-attempt';
import { judgeReference } from './verdicts/judge-reference';
import { judgeSuite, type SuiteJudgement } from './verdicts/judge-suite';
import { readReport, type RawReport, type Report } from './verdicts/read-report';

const REMEMBERED_SUITES = 500;
const PROBE = { solution: 'def solution(): return 1', tests: 'def test_probe(): assert solution() == 1' };

/**
 * Runs untrusted code. The caller bounds how many calls overlap.
 * A fault of the machine is a `SandboxError` and bad input a `ConfigurationError`; neither is ever a verdict.
 */
export class Sandbox {
  private readonly runners: RunnerPool;
  private readonly suites = new Map<string, SuiteJudgement>();

  constructor(options: RunnerOptions) {
    this.runners = new RunnerPool(options);
  }

  /** Grades a known attempt. Never throws. */
  async health(): Promise<SandboxHealth> {
    try {
      const verdict = await this.runTests(PROBE, DEFAULT_SANDBOX_LIMITS);
      if (verdict.status === 'passed') return { ok: true, detail: await this.runners.describe() };
      return { ok: false, detail: `The sandbox failed a solution that is right: ${verdict.output}` };
    } catch (error) {
      return { ok: false, detail: messageOf(error) };
    }
  }

  async checkSuite(tests: string, limits: SandboxLimits, signal?: AbortSignal): Promise<SuiteCheck> {
    const suite = await this.judgeSuite(tests, checkLimits(limits), signal);
    return suite.valid ? { valid: true } : suite;
  }

  async runTests(
    attempt: SolutionAndTests,
    givenLimits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<Verdict> {
    const limits = checkLimits(givenLimits);
    checkText('solution', attempt.solution);
    const suite = await this.judgeSuite(attempt.tests, limits, signal);
    if (!suite.valid) return invalidVerdict(suite.reason);
    return judgeAttempt(await this.run('attempt', attempt, limits, signal), suite, limits);
  }

  async tryReference(
    { attempt, ...trial }: ReferenceTrial,
    givenLimits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<ReferenceRun> {
    const limits = checkLimits(givenLimits);
    const suite = await this.judgeSuite(trial.tests, limits, signal);
    if (!suite.valid) return { status: 'invalid_tests', reason: suite.reason };
    const run = judgeReference(await this.run('reference', trial, limits, signal), suite, limits);
    if (attempt === undefined || run.status !== 'ran' || !run.tests.every(({ agrees }) => agrees)) return run;
    const { tests, entry_point, preamble } = trial;
    return {
      ...run,
      verdict: await this.runTests({ solution: attempt, tests, entry_point, preamble }, limits, signal),
    };
  }

  /** Takes tests out of a suite, and finds how many mutants of the reference the rest catch. */
  async editSuite(edit: SuiteEdit, givenLimits: SandboxLimits, signal?: AbortSignal): Promise<EditedSuite> {
    const limits = checkLimits(givenLimits);
    const { result } = await this.run('edit', edit, limits, signal);
    if (result === null) return { fault: 'The suite could not be edited.' };
    const { mutants, ...suites } = JSON.parse(result) as {
      kept: string;
      set_aside: string;
      mutants: [code: string, change: string][];
    };
    const attempt = { ...edit, tests: suites.kept };
    const startedMs = performance.now();
    const verdict = await this.runTests(attempt, limits, signal);
    if (verdict.status === 'invalid_tests') return { fault: `Without them: ${verdict.reason}` };
    const names = verdict.tests.map(({ name }) => name);
    if (
      edit.set_aside.some((name) => names.includes(name)) ||
      edit.kept.some((name) => !names.includes(name))
    )
      return { fault: 'They cannot be taken out one by one. Write each test as a method of its own.' };

    // A mutant often loops for ever.
    const cpu_seconds = Math.min(
      limits.cpu_seconds,
      1 + Math.floor((3 * (performance.now() - startedMs)) / 1000),
    );
    const passing = verdict.tests.filter(({ status }) => status === 'passed');
    const missed: string[] = [];
    for (const [solution, change] of mutants) {
      const { tests } = await this.run(
        'attempt',
        { ...attempt, solution },
        { ...limits, cpu_seconds },
        signal,
      );
      if (passing.every(({ name }) => tests.get(name)?.status === 'passed')) missed.push(change);
    }
    return { ...suites, mutants: { tried: mutants.length, caught: mutants.length - missed.length }, missed };
  }

  async runCommand(
    command: SandboxCommand,
    limits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<CommandResult> {
    const checked = checkLimits(limits);
    return this.runners.run({ kind: 'command', ...checkCommand(command, checked), limits: checked }, signal);
  }

  /** For a caller that confines processes of its own. `bwrap` is null under `--no-sandbox`. */
  programs(): Promise<Programs> {
    return this.runners.findPrograms();
  }

  /** Stops every run in progress, and waits until their processes are gone. */
  close(): Promise<void> {
    return this.runners.close();
  }

  private async run(
    kind: 'attempt' | 'reference' | 'edit',
    job: SolutionAndTests,
    limits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<Report> {
    const given = { entry_point: job.entry_point ?? '', preamble: job.preamble ?? '' };
    for (const [name, text] of Object.entries(given)) checkText(name, text);
    return readReport(await this.runners.run<RawReport>({ ...job, ...given, kind, limits }, signal));
  }

  /** The solution takes no part in this, so it cannot make itself unscored. */
  private async judgeSuite(
    tests: string,
    limits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<SuiteJudgement> {
    checkText('tests', tests);
    const key = createHash('sha256')
      .update(JSON.stringify([tests, limits]))
      .digest('base64');
    const suite =
      this.suites.get(key) ??
      judgeSuite(
        readReport(await this.runners.run<RawReport>({ kind: 'suite', tests, limits }, signal)),
        limits,
      );
    this.suites.delete(key);
    this.suites.set(key, suite);
    if (this.suites.size > REMEMBERED_SUITES) this.suites.delete(this.suites.keys().next().value!);
    return suite;
  }
}
