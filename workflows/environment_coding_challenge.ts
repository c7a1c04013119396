import type { RejectedSuite } from '../contracts/result';
import { defineEnvironment } from './engine/environment';
import { designProblem } from './steps/design-problem';
import { solveProblem } from './steps/solve-problem';
import { Suite } from './steps/suite';
import { UnusableProblem } from './steps/unusable-problem';
import { withExtraContext } from './steps/with-extra-context';

type Roles = 'challenge_designer' | 'test_generator' | 'problem_solver' | 'problem_fixer';

/** One problem: it is designed, given tests, tried up to `max_attempts` times, and then fixed once. */
export default defineEnvironment<Roles>(async (context) => {
  const { agents, concepts, config, record, request } = context;
  const rejected_suites: RejectedSuite[] = [];

  function design(): Promise<string> {
    const designer = agents.challenge_designer;
    const inputs = { concepts, difficulty_level: request.difficulty_level };
    const avoid = {
      name: 'previous_problems',
      value: request.previous_problems ?? [],
      heading: 'The problem must differ from each of these:',
      inside: 'difficulty_level',
    };
    const brief = avoid.value.length > 0 ? withExtraContext(designer, inputs, avoid) : inputs;
    return designProblem('challenge_designer', designer, brief, { maxRetries: config.max_attempts });
  }

  let problem: string | null = null;
  try {
    problem = request.problem_statement ?? (await design());
    const suite = new Suite(context, {
      problem,
      problemNum: 0,
      given: request.test_cases,
      maxRewrites: config.max_attempts,
      onRejected: (rejected) => rejected_suites.push(rejected),
    });
    // A given suite cannot be rewritten, so it is checked before the solver is paid.
    if (request.test_cases != null) await suite.check();
    const success = await solveProblem(context, {
      problem,
      problemNum: 0,
      suite,
      prepareSuite: async () => (request.test_cases == null ? suite.write() : undefined),
      maxAttempts: config.max_attempts,
      record,
    });
    return { success, problem_statement: problem, rejected_suites };
  } catch (error) {
    if (!(error instanceof UnusableProblem)) throw error;
    const unscored = { outcome: 'invalid' as const, reason: error.message, data_trail: [] };
    return { success: false, ...unscored, problem_statement: problem, rejected_suites };
  }
});
