import type { ProblemResult, RejectedSuite } from '../../contracts/result';
import { runErrorOf } from '../../contracts/run-failure';
import type { EnvironmentContext, EnvironmentResult, Steps } from '../engine/environment';
import { designProblem } from './design-problem';
import { solveProblem } from './solve-problem';
import { Suite } from './suite';
import { UnusableProblem } from './unusable-problem';

/** The problems of one run of a built-in environment. The enhanced one adds a review and an analysis. */
export class Challenge {
  readonly rejectedSuites: RejectedSuite[] = [];
  private readonly made: string[] = [];
  private designing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly context: EnvironmentContext,
    private readonly isEnhanced: boolean,
  ) {}

  /** Takes one problem from design to verdict. It never throws, so that one problem cannot end the others. */
  async run(steps: Steps, problemNum: number): Promise<ProblemResult> {
    const { config, record, request } = this.context;
    const result = {
      problem_num: problemNum,
      reason: null,
      error: null,
      problem_statement: null as string | null,
    };
    try {
      const problem = (result.problem_statement = request.problem_statement ?? (await this.design(steps)));
      const suite = this.suiteFor(steps, problem, problemNum);
      // A given suite cannot be rewritten, so it is checked before the solver is paid.
      if (request.test_cases != null) await suite.check();
      const passed = await solveProblem(steps, {
        problem,
        problemNum,
        suite,
        prepareSuite: () => this.prepare(suite),
        maxAttempts: config.max_attempts,
        analyzes: this.isEnhanced,
        record,
      });
      return { ...result, outcome: passed ? 'passed' : 'failed' };
    } catch (thrown) {
      if (thrown instanceof UnusableProblem) return { ...result, outcome: 'invalid', reason: thrown.message };
      const error = runErrorOf(thrown);
      return { ...result, outcome: 'error', reason: error.message, error };
    }
  }

  /** Makes a problem and a valid suite, and solves nothing. */
  async make(steps: Steps): Promise<EnvironmentResult> {
    const rejected_suites = this.rejectedSuites;
    try {
      const problem_statement = await this.design(steps);
      const suite = this.suiteFor(steps, problem_statement, 0);
      await this.prepare(suite);
      await suite.check();
      return {
        success: true,
        problem_statement,
        test_cases: suite.tests,
        test_validation: suite.validation,
        rejected_suites,
      };
    } catch (thrown) {
      if (!(thrown instanceof UnusableProblem)) throw thrown;
      return { success: false, outcome: 'invalid', reason: thrown.message, rejected_suites };
    }
  }

  /** One at a time, so that the designer sees every problem made before. */
  private design(steps: Steps): Promise<string> {
    const { concepts, config, request } = this.context;
    const role = this.isEnhanced ? 'challenge_designer_advanced' : 'challenge_designer';
    const designed = this.designing.then(async () => {
      const problem = await designProblem(steps, role, {
        concepts,
        difficulty: request.difficulty_level ?? '',
        avoid: [...(request.previous_problems ?? []), ...this.made],
        maxRetries: config.max_attempts,
      });
      this.made.push(problem);
      return problem;
    });
    this.designing = designed.catch(() => {});
    return designed;
  }

  private suiteFor(steps: Steps, problem: string, problemNum: number): Suite {
    const { test_cases, entry_point, preamble } = this.context.request;
    return new Suite(steps, {
      problem,
      problemNum,
      given: test_cases,
      harness: { entry_point, preamble },
      maxRewrites: this.context.config.max_attempts,
      onRejected: (rejected) => this.rejectedSuites.push(rejected),
    });
  }

  private async prepare(suite: Suite): Promise<void> {
    const { test_cases, test_validation } = this.context.request;
    if (test_cases == null) {
      await suite.write();
      // The validator is not paid to read a suite that does not even run.
      if (this.isEnhanced) await suite.check();
    }
    if (test_cases != null && test_validation !== undefined) suite.validation = test_validation;
    else if (this.isEnhanced) await suite.review();
  }
}
