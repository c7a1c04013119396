import type { EditedSuite, SuiteEdit } from '../../contracts/cross-check';
import type { SandboxLimits, SolutionAndTests, Verdict } from '../../contracts/verdict';
import type { Report } from './verdicts/read-report';

interface Jobs {
  run: (kind: 'edit' | 'attempt', job: SolutionAndTests, limits: SandboxLimits) => Promise<Report>;
  grade: (attempt: SolutionAndTests, limits: SandboxLimits) => Promise<Verdict>;
}

/** Takes tests out of a suite, and finds how many mutants of the reference the rest catch. */
export async function editSuite(
  edit: SuiteEdit,
  limits: SandboxLimits,
  { run, grade }: Jobs,
): Promise<EditedSuite> {
  const { result } = await run('edit', edit, limits);
  if (result === null) return { fault: 'The suite could not be edited.' };
  const { mutants, ...suites } = JSON.parse(result) as {
    kept: string;
    set_aside: string;
    mutants: [code: string, change: string][];
  };
  const attempt = { ...edit, tests: suites.kept };
  const startedMs = performance.now();
  const verdict = await grade(attempt, limits);
  if (verdict.status === 'invalid_tests') return { fault: `Without them: ${verdict.reason}` };
  const names = verdict.tests.map(({ name }) => name);
  if (edit.set_aside.some((name) => names.includes(name)) || edit.kept.some((name) => !names.includes(name)))
    return { fault: 'They cannot be taken out one by one. Write each test as a method of its own.' };

  // A mutant often loops for ever.
  const cpu_seconds = Math.min(
    limits.cpu_seconds,
    1 + Math.floor((3 * (performance.now() - startedMs)) / 1000),
  );
  const passing = verdict.tests.filter(({ status }) => status === 'passed');
  const failing = verdict.tests.filter(({ status }) => status !== 'passed');
  const before = failing.length > 0 ? (await run('attempt', edit, limits)).tests : undefined;
  const broken = failing.find(({ name }) => before?.get(name)?.status === 'passed');
  if (broken) return { fault: `${broken.name} depends on them. Let each test stand alone.` };

  const missed: string[] = [];
  for (const [solution, change] of mutants) {
    const { tests } = await run('attempt', { ...attempt, solution }, { ...limits, cpu_seconds });
    if (passing.every(({ name }) => tests.get(name)?.status === 'passed')) missed.push(change);
  }
  return { ...suites, mutants: { tried: mutants.length, caught: mutants.length - missed.length }, missed };
}
