import { CancellationScope, isCancellation, patched } from '@temporalio/workflow';
import { uncheckedSuite, type CrossCheck } from '../../contracts/cross-check';
import { runError } from '../../contracts/errors';
import type { GeneratedCases } from '../../contracts/generated-cases';
import type { Case } from '../../contracts/program';
import {
  isScored,
  type Attempt,
  type Outcome,
  type ProblemResult,
  type RejectedSuite,
} from '../../contracts/result';
import { runFailure } from '../../contracts/run-failure';
import type { Verdict } from '../../contracts/verdict';
import { cancelledError } from '../engine/ending';
import {
  defineEnvironment,
  type Environment,
  type EnvironmentContext,
  type EnvironmentResult,
} from '../engine/environment';
import { errorOfThrown } from '../engine/typed-errors';

type ChallengeRole =
  | 'challenge_designer'
  | 'challenge_designer_advanced'
  | 'program_designer'
  | 'input_generator'
  | 'program_reference'
  | 'test_generator'
  | 'reference_solver'
  | 'stress_generator'
  | 'fast_reference'
  | 'test_validator'
  | 'problem_solver'
  | 'test_error_analyzer'
  | 'problem_fixer'
  | 'agent_solver';

/** What every step takes first: an environment's context, for one problem. `Name` adds roles of your own. */
export interface ChallengeRun<Name extends string = never> extends EnvironmentContext<ChallengeRole | Name> {
  /** @internal */
  notes?: ProblemNotes;
}

/** Takes one problem through its steps, and returns the attempts at it. */
export type Challenge<Name extends string = never> = (run: ChallengeRun<Name>) => Promise<Attempt[]>;

/** What the problems of one run share. */
export class RunNotes {
  readonly rejectedSuites: RejectedSuite[] = [];
  readonly designed: string[] = [];
  /** Settles when the designer is free. */
  designing: Promise<unknown> = Promise.resolve();
}

/**
 * What the result says of a problem besides its attempts. The steps write it as they go, and do not return it,
 * because it is also needed when one of them throws.
 */
export interface ProblemNotes {
  number: number;
  statement: string | null;
  check: CrossCheck;
  /** A program's cases, if the run wrote them. */
  cases?: Case[];
  /** Likewise only if the run made them. */
  generated_cases?: GeneratedCases;
  /**
   * The first attempt's code once it has arrived, and its verdict if the cross-check graded it along with a reference.
   * A user's code stands between `solve` and `crossCheck`, and passes on nothing but the run.
   */
  firstAttempt?: { solution: string; graded?: { tests: string; verdict?: Verdict } };
  shared: RunNotes;
}

/** No usable problem or suite could be had. The problem is `invalid`, and counts neither for nor against. */
export class UnusableProblem extends Error {}

export function newNotes(run: EnvironmentContext, number: number, shared: RunNotes): ProblemNotes {
  return { number, statement: null, check: run.suiteCheck ?? uncheckedSuite(), shared };
}

export function notesOf(run: ChallengeRun): ProblemNotes {
  return (run.notes ??= newNotes(run, 0, new RunNotes()));
}

/**
 * When steps of several problems end at once, their next steps are ordered by the number of `await`s before each.
 * This adds one where recorded histories have one.
 */
export function keepRecordedOrder(): Promise<void> {
  return Promise.resolve();
}

/**
 * Waits for the suite and for a call that runs beside it. If the problem turns out to be unusable, the call is still
 * waited for, so that what it cost is counted.
 */
export function together<Prepared, Reply>(
  preparing: Promise<Prepared>,
  call: Promise<Reply>,
): Promise<[Prepared, Reply]> {
  const prepared = preparing.catch(async (error: unknown) => {
    if (error instanceof UnusableProblem) await call;
    throw error;
  });
  return Promise.all([prepared, call]);
}

/** Whether the environment's `agents` leave out a role that a challenge can do without. */
export function leavesOut(
  run: ChallengeRun,
  role: 'problem_fixer' | 'test_error_analyzer' | 'test_validator',
): boolean {
  return !run.config.agents.includes(role) && patched('optional-roles');
}

export function passed(attempts: Attempt[]): boolean {
  return attempts.some((attempt) => attempt.success);
}

/** Declares an environment of one problem. A step that fails, or a problem that is unusable, leaves it unscored. */
export function defineChallenge<Name extends string = never>(challenge: Challenge<Name>): Environment {
  return defineEnvironment(async (context) => {
    const run = context as ChallengeRun<Name>;
    let problem: ProblemResult;
    try {
      problem = scored(run, await challenge(run));
    } catch (thrown) {
      problem = unscored(run, thrown);
    }
    const { cases, generated_cases, shared } = notesOf(run);
    return {
      ...endingOf([problem]),
      problem_statement: problem.problem_statement,
      ...(!run.request.task && { suite_check: problem.suite_check, rejected_suites: shared.rejectedSuites }),
      ...(cases && { cases }),
      ...(generated_cases && { generated_cases }),
    };
  });
}

/** A problem's result from its attempts. Throws if they cannot be scored. */
export function scored(run: ChallengeRun, attempts: Attempt[]): ProblemResult {
  if (!Array.isArray(attempts) || attempts.length === 0)
    throw new TypeError('A challenge must return the list of its attempts.');
  if (passed(attempts)) return resultOf(run, 'passed');
  refuseToScoreFiltered(attempts);
  if (attempts.some(({ misled }) => misled)) {
    const [example] = notesOf(run).check.wrong_examples;
    throw new UnusableProblem(`The solver followed a wrong example in the statement. ${example?.reason}`);
  }
  return resultOf(run, 'failed');
}

/** A problem's result from what its challenge threw. */
export function unscored(run: ChallengeRun, thrown: unknown): ProblemResult {
  if (thrown instanceof UnusableProblem) return { ...resultOf(run, 'invalid'), reason: thrown.message };
  const isCancelled = isCancellation(thrown) && CancellationScope.current().consideredCancelled;
  const error = isCancelled ? cancelledError() : errorOfThrown(thrown);
  return { ...resultOf(run, 'error'), reason: error.message, error };
}

function resultOf(run: ChallengeRun, outcome: Outcome): ProblemResult {
  const { number, statement, check, generated_cases } = notesOf(run);
  return {
    problem_num: number,
    reason: null,
    error: null,
    problem_statement: statement,
    suite_check: check,
    ...(generated_cases && { generated_cases }),
    outcome,
  };
}

/** An attempt that the provider withheld might have passed, so the model cannot be said to have failed. */
function refuseToScoreFiltered(attempts: Attempt[]): void {
  const role = attempts.find((attempt) => attempt.reply_flags.includes('filtered'))?.role;
  if (!role) return;
  const message = `${role}: the provider's content filter stopped a reply, so the failure is not scored. A retry reuses that reply; a new id asks again.`;
  throw runFailure(runError('request_refused', message, { role }));
}

/** A run's outcome from those of its problems. Unscored problems count only if none was scored. */
export function endingOf(problems: ProblemResult[]): EnvironmentResult {
  const scored = problems.filter((problem) => isScored(problem.outcome));
  if (scored.length > 0) return { success: scored.every((problem) => problem.outcome === 'passed') };
  const error = problems.find((problem) => problem.error)?.error;
  if (error) return { success: false, error };
  return { success: false, outcome: 'invalid', reason: problems[0]?.reason };
}
