import { crossCheckOf, isWeak } from '../contracts/cross-check';
import { digestOf } from '../contracts/digest';
import { solverRolesOf } from '../contracts/environment-config';
import { DEFAULT_LANGUAGE, programTestsOf, type Case } from '../contracts/program';
import {
  countsOf,
  failureKindOf,
  forEachMeasure,
  hasFlag,
  MEASURES,
  problemsOf,
  type Entry,
} from '../contracts/read-trail';
import { asksForProgram, BUILT_IN_ENVIRONMENTS, conceptsOf } from '../contracts/request';
import { accountOf, isScored, type ProblemResult, type RunResult } from '../contracts/result';
import type { ReplyFlag } from '../contracts/role-call';
import type { FixedProblem } from '../contracts/study/study';
import type { Usage } from '../contracts/usage';
import { sum } from './collections';
import type { Evaluation } from './summary';

export const UNNAMED_MODEL = '(unnamed model)';

/** An evaluation, with the bulky parts that are dropped once they have been looked at. */
export interface Flattened {
  evaluation: Evaluation;
  trail: Entry[];
  /** Null if the result does not show both a statement and a suite. */
  problem: (Omit<FixedProblem, 'id'> & { completes?: string }) | null;
  reference: string | { ref: string } | null;
  hasWrongExample: boolean;
}

type Part = Pick<ProblemResult, 'problem_num' | 'outcome' | 'reason' | 'error' | 'suite_check'> & {
  id: string;
  trail: Entry[];
  usage: Usage;
  calls: RunResult['calls'];
};

/** A result's evaluations: one, or one for each problem of an enhanced run. */
export function flattenResult(result: RunResult, source: string): Flattened[] {
  const { request, study, config } = result;
  const solvers = config ? solverRolesOf(config) : [];
  const served_as = [
    ...new Set(result.calls.flatMap((call) => (solvers.includes(call.role) && call.served_as) || [])),
  ];
  return partsOf(result).map((part) => {
    const { id, problem_num, outcome, reason, error, trail, usage, suite_check } = part;
    const problem = problemOf(result, trail);
    const counts_as = countsIn(part, solvers, config?.max_attempts ?? Infinity);
    const identity = problem
      ? [
          problem.problem_statement,
          problem.test_cases,
          problem.entry_point,
          problem.preamble,
          ...dataOf(problem),
        ]
      : [study?.id ?? result.id, study?.problem_id, problem_num];
    const evaluation: Evaluation = {
      id,
      run_id: result.id,
      problem_num,
      source,
      model: result.model ?? UNNAMED_MODEL,
      problem_key: digestOf(JSON.stringify(identity)).slice(0, 16),
      problem_id: study?.problem_id ?? null,
      concept: conceptsOf(request ?? {}).join(' + ') || null,
      difficulty: request?.difficulty_level ?? null,
      chosen_to: study?.chosen_to ?? null,
      language: isProgram(result) ? (request?.language ?? DEFAULT_LANGUAGE) : null,
      outcome,
      passed_at: MEASURES.find((measure) => counts_as?.[measure] === 'passed') ?? null,
      counts_as,
      cut_off: cutOffIn(part, solvers),
      suite_check: suite_check?.status ?? 'unchecked',
      weak_suite: suite_check ? isWeak(suite_check) : false,
      passed_set_aside: suite_check?.passed_by_solver ?? [],
      attempts: trail.length,
      failure_kind: counts_as && counts_as.with_fixer !== 'passed' ? failureKindOf(trail) : null,
      unscored_cause: isScored(outcome)
        ? null
        : outcome === 'invalid'
          ? outcome
          : (error?.kind ?? 'environment'),
      reason: reason ?? null,
      usage,
      replayed: result.replayed,
      served_as,
      suspect_tests: [],
    };
    const given = study?.reference_ref ? { ref: study.reference_ref } : null;
    return {
      evaluation,
      trail,
      problem,
      reference: suite_check?.reference ?? given,
      hasWrongExample: Boolean(suite_check?.wrong_examples.length),
    };
  });
}

/** The flags of the solver's replies, where the trail has none, as in a custom environment. Otherwise null. */
function unrecordedFlags({ trail, calls }: Part, solvers: string[]): ReplyFlag[] | null {
  if (trail.some(({ reply_flags }) => reply_flags)) return null;
  // A retry may have asked for a turn again.
  const byTurn = new Map(calls.map((call) => [call.turn, call]));
  return [...byTurn.values()].flatMap(({ role, flags }) => (solvers.includes(role) ? flags : []));
}

function countsIn(part: Part, solvers: string[], maxAttempts: number): Evaluation['counts_as'] {
  const counts = countsOf(part.outcome, part.trail, maxAttempts);
  if (!counts || !unrecordedFlags(part, solvers)?.includes('filtered')) return counts;
  // Any of the failures may be the reply that the provider withheld.
  return forEachMeasure((measure) => (counts[measure] === 'passed' ? 'passed' : 'undecided'));
}

function cutOffIn(part: Part, solvers: string[]): number {
  const { trail, error, calls } = part;
  const unrecorded = unrecordedFlags(part, solvers);
  if (unrecorded) return unrecorded.filter((flag) => flag === 'cut_off').length;
  // A reply that could not be used leaves no entry in the trail.
  const isUnusable = error?.kind === 'bad_reply' && solvers.includes(error.role ?? '');
  const unusable = isUnusable ? calls.findLast(({ role }) => role === error.role) : undefined;
  return (
    trail.filter((entry) => hasFlag(entry, 'cut_off')).length +
    Number(unusable?.flags.includes('cut_off') ?? 0)
  );
}

/** The attempts of a whole run that were cut off at the token limit. */
export function countCutOff(result: RunResult): number {
  const solvers = result.config ? solverRolesOf(result.config) : [];
  return sum(partsOf(result), (part) => cutOffIn(part, solvers));
}

function partsOf(result: RunResult): Part[] {
  const { id, outcome, reason, error, usage, data_trail, calls } = result;
  const problems = problemsOf(result);
  if (problems.length <= 1)
    return [
      {
        id,
        problem_num: 0,
        outcome,
        reason,
        error,
        trail: data_trail,
        usage,
        calls,
        suite_check: crossCheckOf(result),
      },
    ];

  const ofProblem = <T extends { turn: string }>(requests: T[], { problem_num }: ProblemResult): T[] =>
    requests.filter(({ turn }) => Number(/^problem (\d+)\//.exec(turn)?.[1] ?? 1) - 1 === problem_num);
  return problems.map((problem) => ({
    ...problem,
    // A problem does not know that the step which failed under it was cancelled.
    ...(error?.kind === 'cancelled' && problem.error?.kind === 'environment' && { error, reason }),
    id: `${id}#${problem.problem_num + 1}`,
    trail: data_trail.filter(({ problem_num }) => problem_num === problem.problem_num),
    calls: ofProblem(calls, problem),
    usage: accountOf(ofProblem(calls, problem), ofProblem(result.lost_requests ?? [], problem)).usage,
  }));
}

function isProgram({ environment, request }: RunResult): boolean {
  return BUILT_IN_ENVIRONMENTS.includes(environment) && asksForProgram(environment, request ?? {});
}

/** What tells problems apart beside their texts. Empty for a plain suite. */
function dataOf({ cases, cases_ref, test_data, test_data_ref }: Omit<FixedProblem, 'id'>): string[] {
  return [
    cases_ref ?? (cases && digestOf(JSON.stringify(cases))),
    test_data_ref ?? (test_data && digestOf(test_data)),
  ].filter((each) => typeof each === 'string');
}

function problemOf(result: RunResult, trail: Entry[]): Flattened['problem'] {
  const { request } = result;
  const lastText = (field: 'problem_statement' | 'test_cases'): string | undefined =>
    [...trail, request ?? {}]
      .map((each) => each[field])
      .findLast((text): text is string => typeof text === 'string' && /\S/.test(text));
  const [problem_statement, test_cases] = [lastText('problem_statement'), lastText('test_cases')];
  const program = isProgram(result)
    ? (programTestsOf(request ?? {}) ?? programTestsOf({ cases: result.cases as Case[] }))
    : null;
  if (!problem_statement || !(isProgram(result) ? program : test_cases)) return null;
  const concept = conceptsOf(request ?? {});
  return {
    problem_statement,
    ...(program ? { ...program, language: request?.language ?? undefined } : { test_cases }),
    test_data: request?.test_data || undefined,
    test_data_ref: request?.test_data_ref || undefined,
    completes: request?.completes || undefined,
    entry_point: request?.entry_point || undefined,
    preamble: request?.preamble || undefined,
    concept: concept.length > 0 ? concept : undefined,
    difficulty_level: request?.difficulty_level ?? undefined,
  };
}
