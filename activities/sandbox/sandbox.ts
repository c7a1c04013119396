import { createHash } from 'node:crypto';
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
import { judgeSuite, type SuiteJudgement } from './verdicts/judge-suite';
import { readReport, type RawReport } from './verdicts/read-report';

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
    { solution, tests, entry_point, preamble }: SolutionAndTests,
    givenLimits: SandboxLimits,
    signal?: AbortSignal,
  ): Promise<Verdict> {
    const limits = checkLimits(givenLimits);
    checkText('solution', solution);
    const suite = await this.judgeSuite(tests, limits, signal);
    if (!suite.valid) return invalidVerdict(suite.reason);
    const given = { entry_point: entry_point ?? '', preamble: preamble ?? '' };
    for (const [name, text] of Object.entries(given)) checkText(name, text);
    const raw = await this.runners.run<RawReport>(
      { kind: 'attempt', solution, tests, ...given, limits },
      signal,
    );
    return judgeAttempt(readReport(raw), suite, limits);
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
