import type { Attempt } from '../contracts/result';
import type { FailureKind } from '../contracts/verdict';
import type { Measure } from './summary';

/** An entry of a trail. In a custom environment any field may be missing, or mean something else. */
export type Entry = Partial<Record<keyof Attempt, unknown>>;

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

function isFixers({ role, fixed_by_problem_fixer }: Entry): boolean {
  return fixed_by_problem_fixer === true || (typeof role === 'string' && role.includes('fixer'));
}

/** Whether the provider's content filter kept this attempt from passing. */
export function wasFiltered({ reply_flags, success }: Entry): boolean {
  return success !== true && Array.isArray(reply_flags) && reply_flags.includes('filtered');
}

/** How a passing trail passed. A first attempt is only credited where the trail shows no other. */
export function passedAt(trail: Entry[]): Measure {
  if (trail.some((entry) => isFixers(entry) && entry.success !== false)) return 'with_fixer';
  const judged = trail.filter(({ success }) => typeof success === 'boolean');
  const isFirst = judged.length > 0 ? judged.every(({ success }) => success) : trail.length <= 1;
  return isFirst ? 'first_attempt' : 'within_attempts';
}

export function failureKindOf(trail: Entry[]): FailureKind | null {
  const kind = trail.findLast((entry) => !isFixers(entry) && entry.failure_kind != null)?.failure_kind;
  return typeof kind === 'string' && Object.hasOwn(FAILURE_KINDS, kind) ? (kind as FailureKind) : null;
}
