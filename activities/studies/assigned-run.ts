import type { CrossCheck } from '../../contracts/cross-check';
import type { RunRequest } from '../../contracts/request';
import type { RunSetup } from '../../contracts/run-setup';
import { childId, PROBLEM_WORKFLOW, type Assignment, type FixedProblem } from '../../contracts/study/study';
import type { Store } from '../../store/open-store';
import type { FixedStudy } from './fix-study';

export interface AssignedRun {
  environment: string;
  setup: RunSetup;
  request: RunRequest;
  /** What the run's id stands for. */
  identity: unknown;
}

/** The configuration and request of one child of a study. */
export async function assignedRun(
  { study_ref, problem, model }: Assignment,
  store: Store,
): Promise<AssignedRun> {
  const { shape, fingerprint, setups, problem_refs } = await store.cachedBlobs.get<FixedStudy>(study_ref);
  const subject = problem % shape.subject_count;
  let request: RunRequest = { ...shape.subjects?.[subject] };
  let suite_check: CrossCheck | undefined;
  let problem_id = `p${problem + 1}`;

  const ref = problem_refs?.[subject];
  if (ref) {
    const { id, ...fixed } = await store.blobs.getJson<FixedProblem>(ref);
    [problem_id, request] = [id, 'test_cases' in fixed ? { ...fixed, test_validation: null } : fixed];
  } else if (shape.shares_problems && model !== null) {
    const made = await store.runs.result(childId(shape.id, problem, null));
    const { problem_statement, test_cases, test_validation } = (made ?? {}) as RunRequest;
    request = { ...request, problem_statement, test_cases, test_validation };
    suite_check = made?.suite_check as CrossCheck | undefined;
  }

  const study = { id: shape.id, problem_id, repeat: Math.floor(problem / shape.subject_count) };
  const setup = { ...(setups[model ?? 0] as RunSetup), study, suite_check };
  if (model === null) setup.model = null;
  return {
    environment: model === null ? PROBLEM_WORKFLOW : shape.environment,
    setup,
    request,
    identity: [fingerprint, problem, model],
  };
}
