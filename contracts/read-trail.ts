import { ENHANCED_ENVIRONMENT } from './request';
import { isScored, type Attempt, type Outcome, type ProblemResult, type RunResult } from './result';
import type { ReplyFlag } from './role-call';
import type { FailureKind } from './verdict';

/** The three rates, each of which includes the one before. Also the ways in which an evaluation can pass. */
export const MEASURES = ['first_attempt', 'within_attempts', 'with_fixer'] as const;
export type Measure = (typeof MEASURES)[number];

/** How an evaluation enters a rate. It is `undecided` if attempts were graded, but a fault kept the deciding one from it. */
export type Count = 'passed' | 'failed' | 'undecided';

export function forEachMeasure<T>(valueOf: (measure: Measure) => T): Record<Measure, T> {
  return Object.fromEntries(MEASURES.map((measure) => [measure, valueOf(measure)])) as Record<Measure, T>;
}

/** An entry of a trail. In a custom environment any field may be missing, or mean something else. */
export type Entry = Partial<Record<keyof Attempt | 'status', unknown>>;

const FAILURE_KINDS: Record<FailureKind, true> = {
  wrong_answer: true,
  exception: true,
  does_not_compile: true,
  no_solution: true,
  time_limit: true,
  memory_limit: true,
  exited: true,
  tampering: true,
};

/** Undefined if the entry is no graded attempt. A custom environment may record a verdict just as it came. */
function successOf({ success, status }: Entry): boolean | undefined {
  if (typeof success === 'boolean') return success;
  return status === 'passed' || status === 'failed' ? status === 'passed' : undefined;
}

function gradedIn(trail: Entry[]): Entry[] {
  return trail.filter((entry) => successOf(entry) !== undefined);
}

function isFixers({ role, fixed_by_problem_fixer }: Entry): boolean {
  return fixed_by_problem_fixer === true || (typeof role === 'string' && role.includes('fixer'));
}

export function hasFlag({ reply_flags }: Entry, flag: ReplyFlag): boolean {
  return Array.isArray(reply_flags) && reply_flags.includes(flag);
}

/** Whether the provider's content filter, or a wrong example, may be why this attempt did not pass. */
function isExcused(entry: Entry): boolean {
  return !successOf(entry) && (hasFlag(entry, 'filtered') || entry.misled === true);
}

/**
 * What a trail's graded attempts decide. Only a wrong answer needs a further call, so leaving out whatever ends in
 * an error would flatter every model.
 */
export function countsOf(
  outcome: Outcome,
  trail: Entry[],
  maxAttempts: number,
): Record<Measure, Count> | null {
  const graded = gradedIn(trail);
  const solvers = graded.filter((entry) => !isFixers(entry));
  // Only in a challenge is each entry a whole attempt. Elsewhere it may be one stage of several.
  const isChallenge = graded.every(({ role }) => role === 'problem_solver' || role === 'problem_fixer');
  if (!isScored(outcome) && (graded.length === 0 || (outcome === 'invalid' && !graded.some(isExcused))))
    return null;

  const hasPassed = outcome === 'passed' || (isChallenge && graded.some(successOf));
  const passedIn = hasPassed ? MEASURES.slice(MEASURES.indexOf(passedAt(trail))) : [];
  const isOver = hasPassed || outcome === 'failed';
  const spans: Record<Measure, [attempts: Entry[], isWhole: boolean]> = {
    first_attempt: [solvers.slice(0, 1), !solvers.every(successOf)],
    within_attempts: [solvers, isChallenge && (solvers.length >= maxAttempts || graded.some(isFixers))],
    with_fixer: [graded, isChallenge && graded.some(isFixers)],
  };
  return forEachMeasure((measure) => {
    const [attempts, isWhole] = spans[measure];
    if (passedIn.includes(measure)) return 'passed';
    return (isOver || isWhole) && !attempts.some(isExcused) ? 'failed' : 'undecided';
  });
}

/** How a passing trail passed. A first attempt is only credited where the trail shows no other. */
export function passedAt(trail: Entry[]): Measure {
  if (trail.some((entry) => isFixers(entry) && successOf(entry) !== false)) return 'with_fixer';
  const graded = gradedIn(trail);
  // An environment may pass its only attempt on less than all of the tests.
  const isFirst =
    trail.length <= 1 ? trail[0]?.success !== false : graded.length > 0 && graded.every(successOf);
  return isFirst ? 'first_attempt' : 'within_attempts';
}

export function failureKindOf(trail: Entry[]): FailureKind | null {
  const kind = trail.findLast((entry) => !isFixers(entry) && entry.failure_kind != null)?.failure_kind;
  return typeof kind === 'string' && Object.hasOwn(FAILURE_KINDS, kind) ? (kind as FailureKind) : null;
}

type Ended = Pick<RunResult, 'environment' | 'outcome'> & { problems?: unknown };

/** An enhanced run's problems. Any other run has none listed. */
export function problemsOf(result: Ended): ProblemResult[] {
  return result.environment === ENHANCED_ENVIRONMENT ? ((result.problems ?? []) as ProblemResult[]) : [];
}

/** False if a retry may replace it: the run, or one of its problems, ended in error. */
export function isFinal(result: Ended): boolean {
  return [result, ...problemsOf(result)].every(({ outcome }) => outcome !== 'error');
}
