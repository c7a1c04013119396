import { createHash } from 'node:crypto';
import type { EditedSuite, ReferenceRun, ReferenceTrial, SuiteEdit } from '../../contracts/cross-check';
import { messageOf } from '../../contracts/errors';
import {
  DEFAULT_SANDBOX_LIMITS,
  type CommandResult,
  type Confinement,
  type SandboxCommand,
  type SandboxHealth,
  type SandboxLimits,
  type SolutionAndTests,
  type SuiteAndSetting,
  type SuiteCheck,
  type Verdict,
} from '../../contracts/verdict';
import { explainFailure, ONLY_BUBBLEWRAP } from './bubblewrap/explain-failure';
import { checkCommand, checkLimits, checkText } from './check-input';
import type { RunnerOptions } from './choose-confinement';
import { editSuite } from './edit-suite';
import { findPython } from './find-python';
import { RunnerPool, type JobKind } from './runner-pool';
import { CannotJudge, SandboxError } from './sandbox-error';
import type { Programs } from './start-runner';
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
  private found?: Promise<Programs>;
  private readonly suites = new Map<string, SuiteJudgement>();

  constructor(private readonly options: RunnerOptions) {
    this.runners = new RunnerPool(options);
  }

  /** Grades a known attempt. Never throws. */
  async health(): Promise<SandboxHealth> {
    try {
      const verdict = await this.runTests(PROBE, DEFAULT_SANDBOX_LIMITS);
      if (verdict.status === 'passed') return { ok: true, detail: (await this.runners.choose()).description };
      return { ok: false, detail: `The sandbox failed a solution that is right: ${verdict.output}` };
    } catch (error) {
      return { ok: false, detail: messageOf(error) };
    }
  }

  async checkSuite(
    given: string | SuiteAndSetting,
    limits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<SuiteCheck> {
    const suite = await this.judgeSuite(
      typeof given === 'object' && given ? given : { tests: given },
      checkLimits(limits),
      signal,
    );
    return suite.valid ? { valid: true } : suite;
  }

  async runTests(
    attempt: SolutionAndTests,
    givenLimits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<Verdict> {
    const limits = checkLimits(givenLimits);
    checkText('solution', attempt.solution);
    const suite = await this.judgeSuite(attempt, limits, signal);
    if (!suite.valid) return invalidVerdict(suite.reason);
    const { isolation, packed } = suite;
    const report = await this.run(
      isolation === 'separate' ? 'separate' : 'attempt',
      { ...attempt, packed },
      limits,
      signal,
    );
    if (isolation === 'separate' && report.unscored) throw new CannotJudge(report.unscored);
    refuseIfDeprived(report);
    return {
      ...judgeAttempt(report, suite, limits),
      isolation,
      confinement: await this.confinement(),
    };
  }

  async tryReference(
    { attempt, ...trial }: ReferenceTrial,
    givenLimits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<ReferenceRun> {
    const limits = checkLimits(givenLimits);
    const suite = await this.judgeSuite(trial, limits, signal);
    if (!suite.valid) return { status: 'invalid_tests', reason: suite.reason };
    const report = await this.run('reference', trial, limits, signal);
    refuseIfDeprived(report);
    const run = judgeReference(report, suite, limits);
    if (attempt === undefined || run.status !== 'ran' || !run.tests.every(({ agrees }) => agrees)) return run;
    const { tests, entry_point, preamble } = trial;
    return {
      ...run,
      verdict: await this.runTests({ solution: attempt, tests, entry_point, preamble }, limits, signal),
    };
  }

  async editSuite(edit: SuiteEdit, givenLimits: SandboxLimits, signal?: AbortSignal): Promise<EditedSuite> {
    return editSuite(edit, checkLimits(givenLimits), {
      run: (kind, job, limits) => this.run(kind, job, limits, signal),
      grade: (attempt, limits) => this.runTests(attempt, limits, signal),
    });
  }

  async runCommand(
    command: SandboxCommand,
    limits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<CommandResult> {
    const checked = checkLimits(limits);
    const job = { kind: 'command', ...checkCommand(command, checked), limits: checked } as const;
    const { need, exit_code, stdout, stderr, limit, files } = await this.runners.run<
      CommandResult & Pick<RawReport, 'need'>
    >(job, signal);
    if (need && exit_code !== 0) throw CannotJudge.lacking(need);
    return { exit_code, stdout, stderr, limit, files };
  }

  async confinement(): Promise<Confinement> {
    return (await this.runners.choose()).name;
  }

  /** For a caller that confines processes of its own. `bwrap` is null under `--no-sandbox`. */
  programs(): Promise<Programs> {
    const { unsafe, findBwrap } = this.options;
    return (this.found ??= Promise.all([
      findPython(),
      unsafe
        ? null
        : findBwrap().catch((error: unknown) => {
            throw new SandboxError(explainFailure(messageOf(error), ONLY_BUBBLEWRAP));
          }),
    ]).then(
      ([python, bwrap]) => ({ python, bwrap }),
      (error: unknown) => {
        this.found = undefined;
        throw error;
      },
    ));
  }

  /** Stops every run in progress, and waits until their processes are gone. */
  close(): Promise<void> {
    return this.runners.close();
  }

  private async run(
    kind: JobKind,
    job: SuiteAndSetting & { packed?: string | null },
    limits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<Report> {
    const given = { entry_point: job.entry_point ?? '', preamble: job.preamble ?? '' };
    for (const [name, text] of Object.entries(given)) checkText(name, text);
    const report = readReport(await this.runners.run<RawReport>({ ...job, ...given, kind, limits }, signal));
    if (report.crashed)
      throw new SandboxError(`The sandbox failed: the test runner crashed: ${report.crashed}`);
    return report;
  }

  /** The solution takes no part in this, so it cannot make itself unscored. */
  private async judgeSuite(
    { tests, entry_point, preamble }: SuiteAndSetting,
    limits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<SuiteJudgement> {
    checkText('tests', tests);
    const key = createHash('sha256')
      .update(JSON.stringify([tests, entry_point ?? '', preamble ?? '', limits]))
      .digest('base64');
    let suite = this.suites.get(key);
    if (!suite) {
      const report = await this.run('suite', { tests, entry_point, preamble }, limits, signal);
      suite = judgeSuite(report, limits);
      if (report.need && (!suite.valid || suite.broken.size > 0)) throw CannotJudge.lacking(report.need);
    }
    this.suites.delete(key);
    this.suites.set(key, suite);
    if (this.suites.size > REMEMBERED_SUITES) this.suites.delete(this.suites.keys().next().value!);
    return suite;
  }
}

/** Code that was refused something has passed if it did without. Otherwise nothing can be said of it. */
function refuseIfDeprived({ need, finished, stop, limit, tests }: Report): void {
  const hasPassed =
    finished && !stop && !limit && [...tests.values()].every(({ status }) => status === 'passed');
  if (need && !hasPassed) throw CannotJudge.lacking(need);
}
