import { crossCheckOf } from '../../contracts/cross-check';
import { BUILT_IN_ENVIRONMENTS } from '../../contracts/request';
import type { RejectedSuite, RunResult } from '../../contracts/result';
import type { Detail } from './page-data';

/** The page shows these from the `Evaluation`; the last is only the store's. */
const SHOWN_ELSEWHERE = [
  'id',
  'success',
  'outcome',
  'reason',
  'error',
  'model',
  'replayed',
  'study',
  'usage',
  'confinement',
  'format_version',
];

const field = (entry: unknown, name: string): unknown => (entry as Record<string, unknown> | null)?.[name];

/** The part of a result that belongs to one problem; all of it if `problemNum` is null. */
export function toDetail(result: RunResult, problemNum: number | null): Detail {
  const { environment, started_at, finished_at, calls, data_trail, request, models, config, ...rest } =
    result;
  const isBuiltIn = BUILT_IN_ENVIRONMENTS.includes(environment);
  const ofProblem = (list: unknown): unknown[] =>
    Array.isArray(list)
      ? list.filter(
          (entry) => problemNum === null || (field(entry, 'problem_num') ?? problemNum) === problemNum,
        )
      : [];
  const trail = ofProblem(data_trail);
  const text = (name: string): string | null =>
    [trail.at(-1), (isBuiltIn && ofProblem(rest.problems)[0]) || rest, request]
      .map((holder) => field(holder, name))
      .find((value) => typeof value === 'string') ?? null;
  const suite_check =
    crossCheckOf((isBuiltIn && (ofProblem(rest.problems)[0] as typeof rest)) || rest) ?? null;
  const hidden = [
    ...SHOWN_ELSEWHERE,
    ...(isBuiltIn ? ['problems', 'rejected_suites', 'suite_check', 'cases'] : []),
    ...(suite_check ? ['suite_check'] : []),
    ...['problem_statement', 'test_cases'].filter(
      (name) => isBuiltIn || rest[name] == null || rest[name] === text(name),
    ),
  ];
  const { replay, problem_statement, test_cases, cases_shown, ...asked } = request ?? {};
  return {
    environment,
    started_at,
    finished_at,
    calls,
    confinement: result.confinement,
    problem_statement: text('problem_statement'),
    test_cases: text('test_cases'),
    trail,
    rejected_suites: isBuiltIn ? (ofProblem(rest.rejected_suites) as RejectedSuite[]) : [],
    suite_check,
    settings: { request: asked, models, config },
    further: Object.fromEntries(Object.entries(rest).filter(([name]) => !hidden.includes(name))),
  };
}
