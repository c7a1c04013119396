import { ConfigurationError } from '../../contracts/errors';
import { programTestsOf } from '../../contracts/program';
import { shorten } from '../../contracts/run-headline';
import type { FixedProblem, LeftOut, ProblemCheck, ProblemNotes } from '../../contracts/study/study';
import type { SandboxLimits } from '../../contracts/verdict';
import { withTests } from '../../store/blob-store';
import type { Store } from '../../store/open-store';
import type { Sandbox } from '../sandbox/sandbox';
import { CannotJudge } from '../sandbox/sandbox-error';
import type { FixedStudy } from './fix-study';

/** A reference gets this many times the time limits, and a solution at least this many times what the reference took. */
const ROOM_FOR_A_REFERENCE = 12;
const ROOM_FOR_A_SOLUTION = 5;
/** Past both, the fault is more likely in the set-up than in the problems. */
const [MOST_LEFT_OUT, MOST_SHARE_LEFT_OUT] = [2, 1 / 4];
const MOST_LISTED = 5;
/** Where the package's name is not its module's. */
const PACKAGE_OF: Record<string, string> = {
  bs4: 'beautifulsoup4',
  cv2: 'opencv-python-headless',
  dateutil: 'python-dateutil',
  PIL: 'pillow',
  skimage: 'scikit-image',
  sklearn: 'scikit-learn',
  yaml: 'pyyaml',
};

/** Grades the references of some of a study's problems. What has passed is not graded again. */
export async function checkProblems(
  { study_ref, from, to }: { study_ref: string; from: number; to: number },
  sandbox: Sandbox,
  store: Store,
  signal: AbortSignal,
): Promise<void> {
  const { shape, setups, problem_refs, note_refs } = await store.cachedBlobs.get<FixedStudy>(study_ref);
  for (let subject = from; subject < to; subject++) {
    const notesRef = note_refs?.[subject];
    if (!notesRef || 'limits' in ((await store.studies.findCheck(shape.id, subject)) ?? {})) continue;
    const problem = await withTests(
      await store.blobs.getJson<FixedProblem>(problem_refs![subject]!),
      store.blobs,
    );
    const notes = await store.blobs.getJson<ProblemNotes>(notesRef);
    const { reference, ...check } = await checkProblem(
      problem,
      notes,
      setups[0]!.config.sandbox,
      sandbox,
      signal,
    );
    const kept = reference !== undefined && { reference_ref: await store.blobs.put(reference) };
    await store.studies.saveCheck(shape.id, subject, { ...check, ...kept });
  }
}

async function checkProblem(
  problem: FixedProblem,
  { references = [], unusable }: ProblemNotes,
  limits: SandboxLimits,
  sandbox: Sandbox,
  signal: AbortSignal,
): Promise<ProblemCheck & { reference?: string }> {
  const { id, test_cases: tests = '', entry_point, preamble, test_data } = problem;
  const roomy = {
    ...limits,
    cpu_seconds: limits.cpu_seconds * ROOM_FOR_A_REFERENCE,
    wall_seconds: limits.wall_seconds * ROOM_FOR_A_REFERENCE,
  };
  const program = programTestsOf(problem);
  let reason = unusable;
  for (const solution of unusable ? [] : references) {
    const startedMs = performance.now();
    try {
      const { verdict, cpu_seconds } = await (program
        ? sandbox.timeProgram({ ...program, solution, preamble }, roomy, signal)
        : sandbox.timeTests({ solution, tests, entry_point, preamble, test_data }, roomy, signal));
      if (verdict.status === 'passed') {
        const seconds = (performance.now() - startedMs) / 1000 / (program?.cases?.length ?? 1);
        return { limits: scaled(limits, cpu_seconds, seconds), reference: solution };
      }
      const detail = verdict.tests.find(({ message }) => message && message !== 'Not run.')?.message ?? '';
      reason ??= `${verdict.status === 'failed' ? 'Its own reference fails.' : 'Its tests cannot be used.'} ${verdict.reason} ${detail.split('\n')[0]}`;
    } catch (error) {
      if (!(error instanceof CannotJudge)) throw error;
      reason ??= error.message;
    }
  }
  return reason ? { left_out: { id, reason: shorten(reason.trim(), 400) } } : { limits: {} };
}

function scaled(limits: SandboxLimits, cpuSeconds: number, wallSeconds: number): Partial<SandboxLimits> {
  const cpu_seconds = Math.max(limits.cpu_seconds, Math.ceil(ROOM_FOR_A_SOLUTION * cpuSeconds));
  const asCpu = (limits.wall_seconds * cpu_seconds) / limits.cpu_seconds;
  const wall_seconds = Math.max(asCpu, Math.ceil(ROOM_FOR_A_SOLUTION * wallSeconds));
  return {
    ...(cpu_seconds > limits.cpu_seconds && { cpu_seconds }),
    ...(wall_seconds > limits.wall_seconds && { wall_seconds }),
  };
}

/** Throws if so many are left out that a rate would not be the benchmark's. */
export function refuseIfMany(leftOut: LeftOut[], total: number): void {
  if (
    leftOut.length < total &&
    (leftOut.length <= MOST_LEFT_OUT || leftOut.length <= total * MOST_SHARE_LEFT_OUT)
  )
    return;
  const modules = leftOut.flatMap(
    ({ reason }) => /(?:No module named '|imports the module `)(\w+)/.exec(reason)?.[1] ?? [],
  );
  const packages = [...new Set(modules)].map((name) =>
    Object.hasOwn(PACKAGE_OF, name) ? PACKAGE_OF[name] : name,
  );
  throw new ConfigurationError(
    [
      `${leftOut.length} of ${total} problems fail their own reference, so no model was called.`,
      ...leftOut.slice(0, MOST_LISTED).map(({ id, reason }) => `  ${id}: ${reason}`),
      ...(packages.length > 0
        ? [`Some need what is not installed. Add to the plan: packages: [${packages.sort().join(', ')}]`]
        : []),
    ].join('\n'),
  );
}
