import type { Task } from '../../../contracts/repository/task';
import type { Verdict } from '../../../contracts/verdict';
import type { Store } from '../../../store/open-store';
import { CannotJudge, SandboxError } from '../../sandbox/sandbox-error';
import type { Grading } from '../grading';
import { PatchDoesNotApply } from './changes';
import { hasFailed, isMet, resultsOf } from './expect-tests';
import { countedTests, judgeRun, type ProvenTask } from './judge-run';
import { testPatch, type TestRun } from './test-patch';

const NOTHING_RAN: TestRun = {
  ...{ output: '', exit_code: 1, limit: null, seconds: 0, need: null },
  ...{ tests: [], reportFault: null, putBack: [] },
};

/** Grades an agent's changes against a proven task. A fault of the set-up or the machine is thrown. */
export async function gradePatch(
  grading: Grading,
  { task, proof_ref, patch }: { task: Task; proof_ref: string; patch: string },
  store: Store,
): Promise<{ verdict: Verdict }> {
  const proven = await store.cachedBlobs.get<ProvenTask>(proof_ref);
  const verdictOf = (run: TestRun): Verdict => ({
    ...judgeRun(proven, run),
    confinement: grading.backend.name,
  });
  if (!patch.trim()) {
    const reason = 'No file was changed.';
    return { verdict: { ...verdictOf(NOTHING_RAN), reason, output: reason, failure_kind: 'no_solution' } };
  }
  const test = (changes?: string): Promise<TestRun> =>
    testPatch(grading, store, task, proven, changes).catch((error: unknown) => {
      if (!(error instanceof PatchDoesNotApply)) throw error;
      throw new CannotJudge(
        `The changes do not apply to the task's files, so they are not scored: ${error.message}`,
      );
    });

  const runs: TestRun[] = [];
  do {
    const run = await test(patch);
    const verdict = verdictOf(run);
    if (verdict.status === 'passed')
      return { verdict: runs[0] ? afterFailing(verdict, verdictOf(runs[0])) : verdict };
    runs.push(run);
  } while (runs.length < 2 || (runs.length < 3 && mayBeChance(proven, runs)));

  const last = runs.at(-1)!;
  if (last.need && !proven.needs.includes(last.need)) throw CannotJudge.lacking(last.need);
  await checkMachine(proven, last, () => test(task.patch));
  return { verdict: verdictOf(last) };
}

/** Whether each run failed other tests than the rest. */
function mayBeChance(proven: ProvenTask, runs: TestRun[]): boolean {
  const [first, ...others] = runs.map(
    (run) =>
      new Set(
        countedTests(proven, run)
          .filter(hasFailed)
          .map(({ name }) => name),
      ),
  );
  return first!.size > 0 && ![...first!].some((name) => others.every((failed) => failed.has(name)));
}

function afterFailing(verdict: Verdict, failed: Verdict): Verdict {
  const reason = `${verdict.reason} An earlier run failed, so a test or the solution is flaky.`;
  return { ...verdict, reason, output: `${verdict.output}\n\nIn an earlier run: ${failed.output}` };
}

/**
 * The proof may be from another worker or another day. So unless the failed run shows that the tests work here, they
 * are run on what was proven: the reference, or with none the untouched files.
 */
async function checkMachine(
  proven: ProvenTask,
  failed: TestRun,
  runProven: () => Promise<TestRun>,
): Promise<void> {
  const kept = proven.required.filter(({ is_target }) => !is_target);
  const keepsAll = (run: TestRun, results = resultsOf(run.tests)): boolean =>
    !run.limit && kept.every((test) => isMet(test, results));
  if (kept.length > 0 && keepsAll(failed)) return;
  const control = await runProven();
  const verdict = judgeRun(proven, control);
  const isAsProven = proven.has_reference
    ? verdict.status === 'passed'
    : keepsAll(control) && control.exit_code !== 127;
  if (isAsProven) return;
  throw new SandboxError(
    `The task's tests no longer run here as they did when it was proven, so the changes are not scored. ${verdict.output}`,
  );
}
