import { programTestsOf } from '../../contracts/program';
import { shorten } from '../../contracts/run-headline';
import type { FixedProblem, ProblemCheck, ProblemNotes } from '../../contracts/study/study';
import type { SandboxLimits } from '../../contracts/verdict';
import { withTests } from '../../store/blob-store';
import type { Store } from '../../store/open-store';
import { CannotJudge } from '../sandbox/sandbox-error';
import type { FixedStudy } from '../studies/fix-study';
import { remakeCases } from './generated/judge-generated';
import { checkLimits, type Grading } from './grading';
import { runProgram } from './programs/judge-program';
import { runTests } from './suites/run-suite';

/** A reference gets this many times the time limits, and a solution at least this many times what the reference took. */
const ROOM_FOR_A_REFERENCE = 12;
const ROOM_FOR_A_SOLUTION = 5;

/** Grades the references of some of a study's problems. What has passed is not graded again. */
export async function checkProblems(
  grading: Grading,
  { study_ref, from, to }: { study_ref: string; from: number; to: number },
  store: Store,
): Promise<object> {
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
      { ...grading, limits: setups[0]!.config.sandbox },
      problem,
      notes,
    );
    const kept = reference !== undefined && { reference_ref: await store.blobs.put(reference) };
    await store.studies.saveCheck(shape.id, subject, { ...check, ...kept });
  }
  return {};
}

async function checkProblem(
  { limits, ...grading }: Grading,
  problem: FixedProblem,
  { references = [], unusable }: ProblemNotes,
): Promise<ProblemCheck & { reference?: string }> {
  const { id, test_cases: tests = '', entry_point, preamble, test_data, generated_cases } = problem;
  const roomy = {
    ...grading,
    limits: checkLimits({
      ...limits,
      cpu_seconds: limits.cpu_seconds * ROOM_FOR_A_REFERENCE,
      wall_seconds: limits.wall_seconds * ROOM_FOR_A_REFERENCE,
    }),
  };
  const program = programTestsOf(problem);
  let reason = unusable;
  for (const solution of unusable ? [] : references) {
    const startedMs = performance.now();
    try {
      const { verdict, cpu_seconds } = await (program
        ? runProgram(roomy, { ...program, solution, preamble })
        : runTests(roomy, { solution, tests, entry_point, preamble, test_data }));
      if (verdict.status === 'passed') {
        const seconds = (performance.now() - startedMs) / 1000 / (program?.cases?.length ?? 1);
        // The reference may be too plain for generated cases, so it is enough that they can be made here.
        const form = { language: verdict.language, entry_point, preamble };
        if (generated_cases) await remakeCases({ ...grading, limits }, generated_cases, form);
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
