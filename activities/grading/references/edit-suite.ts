import type { EditedSuite, SuiteEdit } from '../../../contracts/cross-check';
import type { Grading } from '../grading';
import { runJob, runTests } from '../suites/run-suite';

/** Takes tests out of a suite, and finds how many mutants of the reference the rest catch. */
export async function editSuite(grading: Grading, edit: SuiteEdit): Promise<{ edited: EditedSuite }> {
  const { limits } = grading;
  const { result } = await runJob(grading, 'edit', edit);
  if (result === null) return { edited: { fault: 'The suite could not be edited.' } };
  const { mutants, ...suites } = JSON.parse(result) as {
    kept: string;
    set_aside: string;
    mutants: [code: string, change: string][];
  };
  const attempt = { ...edit, tests: suites.kept };
  const startedMs = performance.now();
  const { verdict } = await runTests(grading, attempt);
  if (verdict.status === 'invalid_tests') return { edited: { fault: `Without them: ${verdict.reason}` } };
  const names = verdict.tests.map(({ name }) => name);
  // Such as a helper that is taken for a test, now that nothing calls it.
  const hasNew = verdict.tests.some(({ name, status }) => status !== 'skipped' && !edit.kept.includes(name));
  if (
    hasNew ||
    edit.set_aside.some((name) => names.includes(name)) ||
    edit.kept.some((name) => !names.includes(name))
  )
    return {
      edited: {
        fault:
          'They cannot be taken out one by one. Write each test as a method of its own, with no parameters.',
      },
    };

  // A mutant often loops for ever.
  const cpu_seconds = Math.min(
    limits.cpu_seconds,
    1 + Math.floor((3 * (performance.now() - startedMs)) / 1000),
  );
  const passing = verdict.tests.filter(({ status }) => status === 'passed');
  const failing = verdict.tests.filter(({ status }) => status !== 'passed');
  const before = failing.length > 0 ? (await runJob(grading, 'attempt', edit)).tests : undefined;
  const broken = failing.find(({ name }) => before?.get(name)?.status === 'passed');
  if (broken) return { edited: { fault: `${broken.name} depends on them. Let each test stand alone.` } };

  const hurried = { ...grading, limits: { ...limits, cpu_seconds } };
  const missed: string[] = [];
  for (const [solution, change] of mutants) {
    const { tests } = await runJob(hurried, 'attempt', { ...attempt, solution });
    if (passing.every(({ name }) => tests.get(name)?.status === 'passed')) missed.push(change);
  }
  const counts = { tried: mutants.length, caught: mutants.length - missed.length };
  return { edited: { ...suites, mutants: counts, missed } };
}
