import { uncheckedSuite, type CrossCheck } from '../../contracts/cross-check';
import { runError } from '../../contracts/errors';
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
import {
  defineEnvironment,
  type Environment,
  type EnvironmentContext,
  type EnvironmentResult,
} from '../engine/environment';
import { errorOfThrown } from '../engine/error-of-thrown';

type ChallengeRole =
  | 'challenge_designer'
  | 'challenge_designer_advanced'
  | 'program_designer'
  | 'input_generator'
  | 'program_reference'
  | 'test_generator'
  | 'reference_solver'
  | 'test_validator'
  | 'problem_solver'
  | 'test_error_analyzer'
  | 'problem_fixer';

/** What every step takes first: an environment's context, for one problem. `Name` adds roles of your own. */
export interface ChallengeRun<Name extends string = never> extends EnvironmentContext<ChallengeRole | Name> {
  /** @internal What the steps note down as they go, so that it reaches the result however the problem ends. */
  notes?: ProblemNotes;
}

/** Takes one problem through its steps, and returns the attempts at it. */
export type Challenge<Name extends string = never> = (run: ChallengeRun<Name>) => Promise<Attempt[]>;

/** What the problems of one run share. */
export interface RunNotes {
  rejectedSuites: RejectedSuite[];
  designed: string[];
  /** Settles when the designer is free. */
  designing: Promise<unknown>;
}

export interface ProblemNotes {
  number: number;
  statement: string | null;
  check: CrossCheck;
  /** The first attempt's code once it has arrived, and its verdict if the cross-check's step gave one. */
  early?: { solution: string; tests?: string; verdict?: Verdict };
  /** A program's cases, if the run made them. */
  cases?: Case[];
  shared: RunNotes;
}

/** No usable problem or suite could be had. The problem is `invalid`, and counts neither for nor against. */
export class UnusableProblem extends Error {}

export function newRunNotes(): RunNotes {
  return { rejectedSuites: [], designed: [], designing: Promise.resolve() };
}

export function newNotes(run: EnvironmentContext, number: number, shared: RunNotes): ProblemNotes {
  return { number, statement: null, check: run.suiteCheck ?? uncheckedSuite(), shared };
}

export function notesOf(run: ChallengeRun): ProblemNotes {
  return (run.notes ??= newNotes(run, 0, newRunNotes()));
}

/**
 * When steps of several problems end at once, their next steps are ordered by the number of `await`s before each.
 * This adds one where recorded histories have one.
 */
export function keepRecordedOrder(): Promise<void> {
  return Promise.resolve();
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
    return {
      ...endingOf([problem]),
      problem_statement: problem.problem_statement,
      suite_check: problem.suite_check,
      ...(notesOf(run).cases && { cases: notesOf(run).cases }),
      rejected_suites: notesOf(run).shared.rejectedSuites,
    };
  });
}

/** How a problem ended whose challenge returned. Throws if that cannot be scored. */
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

/** How a problem ended whose challenge threw. */
export function unscored(run: ChallengeRun, thrown: unknown): ProblemResult {
  if (thrown instanceof UnusableProblem) return { ...resultOf(run, 'invalid'), reason: thrown.message };
  const error = errorOfThrown(thrown);
  return { ...resultOf(run, 'error'), reason: error.message, error };
}

function resultOf(run: ChallengeRun, outcome: Outcome): ProblemResult {
  const { number, statement, check } = notesOf(run);
  return {
    problem_num: number,
    reason: null,
    error: null,
    problem_statement: statement,
    suite_check: check,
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

/** A run's outcome from its problems'. An unscored problem decides it only if none was scored. */
export function endingOf(problems: ProblemResult[]): EnvironmentResult {
  const scored = problems.filter((problem) => isScored(problem.outcome));
  if (scored.length > 0) return { success: scored.every((problem) => problem.outcome === 'passed') };
  const error = problems.find((problem) => problem.error)?.error;
  if (error) return { success: false, error };
  return { success: false, outcome: 'invalid', reason: problems[0]?.reason };
}
