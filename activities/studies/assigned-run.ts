import { crossCheckOf, type CrossCheck } from '../../contracts/cross-check';
import { DEFAULT_LANGUAGE, givenTestsOf, programTestsOf } from '../../contracts/program';
import type { RunRequest } from '../../contracts/request';
import type { StudyPlace } from '../../contracts/result';
import type { RunSetup } from '../../contracts/run-setup';
import {
  childId,
  PROBLEM_WORKFLOW,
  type Assignment,
  type FixedProblem,
  type ProblemNotes,
} from '../../contracts/study/study';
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
  const { shape, fingerprint, setups, problem_refs, note_refs, languages } =
    await store.cachedBlobs.get<FixedStudy>(study_ref);
  const choice = shape.is_search && (await store.studies.choice(shape.id, problem));
  const subject = choice ? choice.cell : problem % shape.subject_count;
  let request: RunRequest = { ...shape.subjects?.[subject] };
  let suite_check: CrossCheck | undefined;
  let reference_ref: string | undefined;
  let problem_id = `p${problem + 1}`;
  let { config, language } = setups[model ?? 0] as RunSetup;

  const ref = problem_refs?.[subject];
  if (ref) {
    const { id, ...fixed } = await store.blobs.getJson<FixedProblem>(ref);
    [problem_id, request] = [id, givenTestsOf(fixed) === null ? fixed : { ...fixed, test_validation: null }];
    language = programTestsOf(fixed)
      ? (language ?? languages?.[fixed.language ?? DEFAULT_LANGUAGE])
      : undefined;
    const notesRef = note_refs?.[subject];
    if (notesRef) {
      const [notes, check] = await Promise.all([
        store.blobs.getJson<ProblemNotes>(notesRef),
        store.studies.findCheck(shape.id, subject),
      ]);
      request.completes = notes.completes;
      if (check && 'limits' in check) {
        const { cpu_seconds = 0, wall_seconds = 0 } = check.limits;
        const sandbox = {
          ...config.sandbox,
          cpu_seconds: Math.max(config.sandbox.cpu_seconds, cpu_seconds),
          wall_seconds: Math.max(config.sandbox.wall_seconds, wall_seconds),
        };
        [config, reference_ref] = [{ ...config, sandbox }, check.reference_ref];
      }
    }
  } else if (shape.shares_problems && model !== null) {
    const made = await store.runs.result(childId(shape.id, problem, null));
    const { problem_statement, test_cases, cases, test_validation } = (made ?? {}) as RunRequest;
    request = { ...request, problem_statement, test_cases, cases, test_validation };
    suite_check = made?.suite_check as CrossCheck | undefined;
  } else if (model === null) {
    // In a study that began with one model, that model's evaluation made the problem, which the others now get.
    const first = await store.runs.result(childId(shape.id, problem, 0));
    const attempt = first?.outcome === 'invalid' ? undefined : first?.data_trail.at(-1);
    if (first && attempt) {
      const { problem_statement, test_cases, test_validation } = attempt;
      request = {
        ...request,
        problem_statement,
        test_validation,
        ...(programTestsOf(first as RunRequest) ?? { test_cases }),
      };
      const check = crossCheckOf(first);
      suite_check = check && { ...check, passed_by_solver: [] };
    } else if (first) await store.sessions.lendCalls(first.id, childId(shape.id, problem, null));
  }

  const limits = setups[0]?.project_limits;
  if (limits) request.limits = limits;
  if (language) request.language = language.name;
  const study: StudyPlace = choice
    ? { id: shape.id, problem_id, repeat: 0, chosen_to: choice.confirms ? 'confirm' : 'search' }
    : { id: shape.id, problem_id, repeat: Math.floor(problem / shape.subject_count), reference_ref };
  const setup = { ...(setups[model ?? 0] as RunSetup), config, language, study, suite_check };
  if (model === null) setup.model = null;
  return {
    environment: model === null ? PROBLEM_WORKFLOW : shape.environment,
    setup,
    request,
    identity: [fingerprint, problem, model],
  };
}
