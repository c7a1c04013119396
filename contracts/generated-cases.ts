import type { FailureKind, TestRow, Verdict } from './verdict';

/** The one row that generated inputs add to a verdict's `tests`. */
export const GENERATED_TEST = 'generated_inputs';

/** A result's `suite_check.generated`. */
export interface GeneratedCount {
  /** The distinct inputs that were made, those that became cases, and the large ones among those. */
  tried: number;
  kept: number;
  large: number;
  /** Why none was kept, or no large one. */
  reason?: string;
}

/** The ways in which a right answer may differ from the reference's. */
export interface Leeway {
  /** The depths at which a list may be in any order. The answer itself has depth 0. */
  any_order?: number[];
  /** How far a float may be off, absolutely or relatively. */
  tolerance?: number;
  /** Present if the answers are rounded to this many decimals. The last may then be off by one. */
  decimals?: number;
  /** Present if the reference returns nothing, and leaves its answer in the argument of this index. */
  answer_in_argument?: number;
}

/**
 * A problem's generated cases. They can take megabytes, so only what makes them is stored: each grading runs the
 * generator and the reference again, which also times the reference on the machine that runs the attempt.
 */
export interface GeneratedCases extends Leeway {
  generator: string;
  /** The fast reference, in Python. */
  reference: string;
  /** The digest shows whether a seed and size still give the same input. */
  inputs: [seed: number, size: number, digest: string][];
}

type Carrier = { generated_cases?: unknown } | null | undefined;

/** Those of a problem of a run, which the run made or was given. A custom environment may use these names otherwise. */
export function generatedCasesOf(
  result: { request: Carrier; [field: string]: unknown },
  problem = 0,
): GeneratedCases | undefined {
  const carriers = [
    (result.problems as Carrier[] | undefined)?.[problem],
    result,
    result.request,
  ] as Carrier[];
  return carriers
    .map((carrier) => carrier?.generated_cases as GeneratedCases | undefined)
    .find((cases) => typeof cases?.generator === 'string' && Array.isArray(cases.inputs));
}

/** How an attempt failed on a generated input. */
export interface GeneratedFailure {
  kind: FailureKind;
  /** One sentence. */
  reason: string;
  /** The one input that the model may see, with what came of it; or only the input's size. */
  details: string;
}

/** The verdict of an attempt that has passed the written tests, once the generated inputs have been run too. */
export function withGenerated(written: Verdict, failure: GeneratedFailure | null): Verdict {
  const withRow = (
    status: TestRow['status'],
    count: `tests_${'passed' | 'failed' | 'errored'}_num`,
  ): Verdict => ({
    ...written,
    [count]: written[count] + 1,
    tests: [
      ...written.tests,
      { name: GENERATED_TEST, status, message: failure?.reason ?? null, answer: null },
    ],
  });
  if (!failure) {
    const reason = `${written.reason} So did the generated inputs.`;
    return { ...withRow('passed', 'tests_passed_num'), reason };
  }
  const { kind, reason, details } = failure;
  return {
    ...(kind === 'wrong_answer'
      ? withRow('failed', 'tests_failed_num')
      : withRow('errored', 'tests_errored_num')),
    status: 'failed',
    reason,
    failure_kind: kind,
    caught_by: 'generated',
    output: `The written tests passed. ${reason}\n\n${details}`,
  };
}
