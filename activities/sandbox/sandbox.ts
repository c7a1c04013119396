import { createHash } from 'node:crypto';
import type { EditedSuite, ReferenceRun, ReferenceTrial, SuiteEdit } from '../../contracts/cross-check';
import { ConfigurationError, messageOf } from '../../contracts/errors';
import { programTestsOf, type ProgramAndCases, type ProgramOutput } from '../../contracts/program';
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
import { readLanguages } from '../../formats/read-languages';
import { explainFailure, ONLY_BUBBLEWRAP } from './bubblewrap/explain-failure';
import { checkCommand, checkLimits, checkText } from './check-input';
import type { RunnerOptions } from './choose-confinement';
import { editSuite } from './edit-suite';
import { findPython } from './find-python';
import { installPackages } from './install-packages';
import { faultOfCases, judgeProgram, outputsOf } from './programs/judge-program';
import { ProgramRunner } from './programs/program-runner';
import { missingPrograms } from './programs/toolchain';
import { RunnerPool, type JobKind } from './runner-pool';
import { CannotJudge, SandboxError } from './sandbox-error';
import type { Programs } from './start-runner';
import { invalidVerdict, judgeAttempt } from './verdicts/judge-attempt';
import { hasUnreached, judgeReference, resumed } from './verdicts/judge-reference';
import { judgeSuite, type SuiteJudgement } from './verdicts/judge-suite';
import { readReport, type RawReport, type Report } from './verdicts/read-report';

export interface TimedVerdict {
  verdict: Verdict;
  cpu_seconds: number;
}

const REMEMBERED_SUITES = 500;
/** How many times its size a benchmark's data takes once Python has read it. */
const MEMORY_FOR_DATA = 12;
/** Each test that a reference cannot finish may cost the whole time limit. */
const MOST_RERUNS = 2;
const PROBE = { solution: 'def solution(): return 1', tests: 'def test_probe(): assert solution() == 1' };

/**
 * Runs untrusted code. The caller bounds how many calls overlap.
 * A fault of the machine is a `SandboxError` and bad input a `ConfigurationError`; neither is ever a verdict.
 */
export class Sandbox {
  private found?: Promise<Programs>;
  private readonly suites = new Map<string, SuiteJudgement>();

  private readonly programRunner: ProgramRunner;
  private readonly withOthers = new Map<string, Sandbox>();

  constructor(
    private readonly options: RunnerOptions,
    private readonly runners = new RunnerPool(options),
  ) {
    this.programRunner = new ProgramRunner(runners);
  }

  /** Grades a known attempt. Never throws. */
  async health(): Promise<SandboxHealth> {
    try {
      const verdict = await this.runTests(PROBE, DEFAULT_SANDBOX_LIMITS);
      if (verdict.status !== 'passed')
        return { ok: false, detail: `The sandbox failed a solution that is right: ${verdict.output}` };
      const known = [...(await readLanguages().catch(() => []))];
      const languages = Object.fromEntries(
        known.map(([name, each]) => [name, missingPrograms(each).length === 0]),
      );
      return { ok: true, detail: (await this.runners.choose()).description, languages };
    } catch (error) {
      return { ok: false, detail: messageOf(error) };
    }
  }

  /** A sandbox whose Python also has these packages. They are installed the first time. */
  async withPackages(packages: string[] = []): Promise<Sandbox> {
    if (packages.length === 0) return this;
    const folder = await installPackages(packages, (await this.runners.choose()).programs.python);
    if (!this.withOthers.has(folder))
      this.withOthers.set(folder, new Sandbox(this.options, this.runners.with({ packages: [folder] })));
    return this.withOthers.get(folder)!;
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

  async runTests(attempt: SolutionAndTests, limits: SandboxLimits, signal?: AbortSignal): Promise<Verdict> {
    return (await this.timeTests(attempt, limits, signal)).verdict;
  }

  async timeTests(
    attempt: SolutionAndTests,
    givenLimits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<TimedVerdict> {
    const limits = checkLimits(givenLimits);
    checkText('solution', attempt.solution);
    const suite = await this.judgeSuite(attempt, limits, signal);
    if (!suite.valid) return { verdict: invalidVerdict(suite.reason), cpu_seconds: 0 };
    const { isolation, packed } = suite;
    const kind = isolation === 'separate' ? 'separate' : 'attempt';
    const report = await this.run(kind, { ...attempt, packed }, limits, signal);
    if (isolation === 'separate' && report.unscored) throw new CannotJudge(report.unscored);
    refuseIfDeprived(report);
    const verdict = {
      ...judgeAttempt(report, suite, limits),
      isolation,
      confinement: await this.confinement(),
    };
    return { verdict, cpu_seconds: report.cpu_seconds ?? 0 };
  }

  /** Throws a `ConfigurationError` unless programs in this language can be judged here. */
  async checkLanguage(name?: string | null): Promise<void> {
    await this.programRunner.toolchain(name);
  }

  /** The time is that of the slowest case. */
  async timeProgram(
    attempt: ProgramAndCases,
    givenLimits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<TimedVerdict> {
    const limits = checkLimits(givenLimits);
    checkText('solution', attempt.solution);
    const cases = programTestsOf(attempt)?.cases;
    if (!cases)
      throw new ConfigurationError('cases must be a list of one or more {input, output}, each a string.');
    const fault = faultOfCases(cases);
    if (fault) return { verdict: invalidVerdict(fault), cpu_seconds: 0 };
    const confinement = await this.confinement();
    return this.programRunner.withBuilt(
      attempt,
      limits,
      async (build, runOn, { language, version }) => {
        const judged = await judgeProgram(
          attempt.solution.trim() ? build : null,
          runOn,
          { ...attempt, cases },
          limits,
        );
        const setting = {
          isolation: 'separate',
          confinement,
          language: language.name,
          toolchain: version,
        } as const;
        return { ...judged, verdict: { ...judged.verdict, ...setting } };
      },
      signal,
    );
  }

  /** What a Python program prints for each input. */
  async runOnInputs(
    solution: string,
    inputs: string[],
    givenLimits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<ProgramOutput[]> {
    const limits = checkLimits(givenLimits);
    return this.programRunner.withBuilt(
      { solution },
      limits,
      (build, runOn) => outputsOf(build, runOn, inputs, limits),
      signal,
    );
  }

  async tryReference(
    { attempt, ...trial }: ReferenceTrial,
    givenLimits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<ReferenceRun> {
    const limits = checkLimits(givenLimits);
    const unfinished: string[] = [];
    const runReference = (): Promise<Report> =>
      this.run('reference', { ...trial, unfinished }, limits, signal);
    const early = this.options.mayOverlap && this.runners.isIdle ? runReference() : null;
    // How it ends counts only if the suite is valid, but it must not outlive this call.
    const ended = early?.catch(() => {});
    const suite = await this.judgeSuite(trial, limits, signal).finally(() => ended);
    if (!suite.valid) return { status: 'invalid_tests', reason: suite.reason };
    let report = await (early ?? runReference());
    refuseIfDeprived(report);
    let run = judgeReference(report, suite, limits);
    while (report.running && unfinished.length < MOST_RERUNS && hasUnreached(run)) {
      unfinished.push(report.running);
      report = await runReference();
      refuseIfDeprived(report);
      run = resumed(run, judgeReference(report, suite, limits));
    }
    if (attempt === undefined || run.status !== 'ran' || run.against_loading) return run;
    if (!run.tests.every(({ agrees }) => agrees)) return run;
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
    job: SuiteAndSetting & { packed?: string | null; unfinished?: string[] },
    limits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<Report> {
    const given = { entry_point: job.entry_point ?? '', preamble: job.preamble ?? '' };
    for (const [name, text] of Object.entries(given)) checkText(name, text);
    const memory_mib =
      limits.memory_mib + Math.floor((MEMORY_FOR_DATA * (job.test_data?.length ?? 0)) / 2 ** 20);
    const report = readReport(
      await this.runners.run<RawReport>(
        { ...job, ...given, kind, limits: { ...limits, memory_mib } },
        signal,
      ),
    );
    if (report.crashed)
      throw new SandboxError(`The sandbox failed: the test runner crashed: ${report.crashed}`);
    return report;
  }

  /** The solution takes no part in this, so it cannot make itself unscored. */
  private async judgeSuite(
    { tests, entry_point, preamble, test_data }: SuiteAndSetting,
    limits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<SuiteJudgement> {
    checkText('tests', tests);
    const key = createHash('sha256')
      .update(JSON.stringify([tests, entry_point ?? '', preamble ?? '', limits]))
      .update(test_data ?? '')
      .digest('base64');
    let suite = this.suites.get(key);
    if (!suite) {
      const report = await this.run('suite', { tests, entry_point, preamble, test_data }, limits, signal);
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
