import { runError } from '../../contracts/errors';
import type { Attempt } from '../../contracts/result';
import type { RoleReply } from '../../contracts/role-call';
import { runFailure } from '../../contracts/run-failure';
import type { Steps } from '../engine/environment';
import type { Suite } from './suite';
import { flawOf, UnusableProblem } from './unusable-problem';
import { withExtraContext } from './with-extra-context';

interface SolveOptions {
  problem: string;
  problemNum: number;
  suite: Suite;
  /** Gets the suite ready. The solver never sees it, so the first attempt is written meanwhile. */
  prepareSuite: () => Promise<void>;
  maxAttempts: number;
  /** Whether the analyzer explains the solver's last failure to the fixer. */
  analyzes: boolean;
  record: (attempt: Attempt) => void;
}

/** The solver's attempts, then the fixer's one. Returns whether any passed. */
export async function solveProblem(
  { agents }: Steps<'problem_solver' | 'problem_fixer' | 'test_error_analyzer'>,
  { problem, problemNum, suite, prepareSuite, maxAttempts, analyzes, record }: SolveOptions,
): Promise<boolean> {
  const { problem_solver: solver, problem_fixer: fixer } = agents;
  const attempts: Attempt[] = [];
  let analysis: string | null = null;

  const solve = (inputs: Record<string, unknown>): Promise<RoleReply> =>
    solver.call(inputs, { label: `problem_solver, attempt ${attempts.length + 1}`, extract: 'solution' });

  async function judge(role: Attempt['role'], reply: RoleReply, feedback: string | null): Promise<Attempt> {
    const solution = reply.code ?? '';
    const whose = role === 'problem_fixer' ? 'the fix' : `attempt ${attempts.length + 1}`;
    const { status, reason, ...verdict } = await suite.grade(solution, `run tests on ${whose}`);
    const attempt: Attempt = {
      attempt_num: attempts.length,
      problem_num: problemNum,
      role,
      problem_statement: problem,
      test_cases: suite.tests,
      solution_code: solution,
      success: status === 'passed',
      ...verdict,
      fixed_by_problem_fixer: role === 'problem_fixer' && status === 'passed',
      error_feedback: feedback,
      test_validation: suite.validation,
      test_error_analysis: analysis,
      reply_flags: reply.flags,
    };
    attempts.push(attempt);
    record(attempt);
    return attempt;
  }

  const firstReply = solve({ problem_statement: problem });
  const suiteReady = prepareSuite().catch(async (error: unknown) => {
    // The solver's call is paid for either way, so let it arrive and be counted.
    if (error instanceof UnusableProblem) await firstReply;
    throw error;
  });
  const [first] = await Promise.all([firstReply, suiteReady]);

  let last = await judge('problem_solver', first, null);
  while (!last.success && attempts.length < maxAttempts) {
    const feedback = feedbackOn(last);
    last = await judge('problem_solver', await solve({ error_feedback: feedback }), feedback);
  }
  if (last.success) return true;

  const inputs = {
    problem_statement: problem,
    test_cases: suite.tests,
    current_solution: last.solution_code,
    error_output: feedbackOn(last),
  };
  let brief: Record<string, unknown> = inputs;
  if (analyzes) {
    analysis = await agents.test_error_analyzer.interact({
      code_under_test: last.solution_code,
      test_output: last.output,
    });
    last.test_error_analysis = analysis;
    const extra = {
      name: 'error_analysis',
      value: analysis,
      heading: 'An analysis of this failure:',
      inside: 'error_output',
    };
    brief = withExtraContext(fixer, inputs, extra);
  }
  last = await judge('problem_fixer', await fixer.call(brief, { extract: 'solution' }), inputs.error_output);
  if (!last.success) refuseToScoreFiltered(attempts);
  return last.success;
}

function feedbackOn(attempt: Attempt): string {
  const flaw = flawOf({ flags: attempt.reply_flags });
  return flaw ? `${flaw}\n\n${attempt.output}` : attempt.output;
}

/** An attempt that the provider withheld might have passed, so the model cannot be said to have failed. */
function refuseToScoreFiltered(attempts: Attempt[]): void {
  const role = attempts.find((attempt) => attempt.reply_flags.includes('filtered'))?.role;
  if (!role) return;
  const message = `${role}: the provider's content filter stopped a reply, so the failure is not scored.`;
  throw runFailure(runError('request_refused', message, { role }));
}
