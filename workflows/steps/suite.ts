import type { RejectedSuite } from '../../contracts/result';
import type { SolutionAndTests, Verdict } from '../../contracts/verdict';
import type { Steps } from '../engine/environment';
import { findsFaults } from './finds-faults';
import { flawOf, UnusableProblem } from './unusable-problem';
import { withExtraContext } from './with-extra-context';

interface SuiteOptions {
  problem: string;
  problemNum: number;
  /** A suite that came with the request. It is never rewritten. */
  given?: string | null;
  /** What the problem gives the solution. */
  harness: Pick<SolutionAndTests, 'entry_point' | 'preamble'>;
  maxRewrites: number;
  onRejected: (suite: RejectedSuite) => void;
}

/** A problem's tests. Whenever the sandbox finds them invalid, they are rewritten, at no cost to the solver. */
export class Suite {
  tests: string;
  /** The validator's report, once there is one. */
  validation: string | null = null;
  private rewrites = 0;

  constructor(
    private readonly steps: Steps<'test_generator' | 'test_validator'>,
    private readonly options: SuiteOptions,
  ) {
    this.tests = options.given ?? '';
  }

  write(): Promise<void> {
    return this.ask({ problem_statement: this.options.problem }, 'test_generator');
  }

  /** Returns once the suite is known to be valid. `grade` does this too, within its own sandbox run. */
  async check(): Promise<void> {
    for (;;) {
      const check = await this.steps.checkSuite(this.tests);
      if (check.valid) return;
      await this.reject(check.reason);
    }
  }

  /** Has the validator read the suite. If it finds faults, the suite is revised once, unless it was given. */
  async review(): Promise<void> {
    const { given, problem, problemNum, onRejected } = this.options;
    const report = await this.steps.agents.test_validator.call({
      problem_statement: problem,
      test_cases: this.tests,
    });
    this.validation = report.response;
    if (given != null || !findsFaults(report)) return;
    onRejected({ problem_num: problemNum, test_cases: this.tests, reason: report.response });
    await this.askAgain('A reviewer found faults in your last suite', report.response, 'revision');
  }

  async grade(solution: string, label: string): Promise<Verdict> {
    for (;;) {
      const verdict = await this.steps.runTests(
        { solution, tests: this.tests, ...this.options.harness },
        { label },
      );
      if (verdict.status !== 'invalid_tests') return verdict;
      await this.reject(verdict.reason);
    }
  }

  private async reject(reason: string): Promise<void> {
    const { given, maxRewrites, problemNum, onRejected } = this.options;
    onRejected({ problem_num: problemNum, test_cases: this.tests, reason });
    if (given != null) throw new UnusableProblem(`The given test_cases cannot be used. ${reason}`);
    if (this.rewrites === maxRewrites) {
      throw new UnusableProblem(`test_generator gave no usable suite in ${maxRewrites + 1} tries. ${reason}`);
    }
    await this.askAgain('Your last suite could not be used', reason, `rewrite ${++this.rewrites}`);
  }

  private askAgain(why: string, feedback: string, label: string): Promise<void> {
    const inputs = withExtraContext(
      this.steps.agents.test_generator,
      { problem_statement: this.options.problem },
      {
        name: 'error_feedback',
        value: feedback,
        heading: `${why}. Write the whole suite again, and mend this:`,
        inside: 'problem_statement',
      },
    );
    return this.ask(inputs, `test_generator, ${label}`);
  }

  private async ask(inputs: Record<string, unknown>, label: string): Promise<void> {
    const reply = await this.steps.agents.test_generator.call(inputs, { label, extract: 'tests' });
    this.tests = reply.code ?? '';
    // A suite that was cut off may still compile, with half an expected value in its last line.
    const flaw = flawOf(reply);
    if (flaw) await this.reject(flaw);
  }
}
