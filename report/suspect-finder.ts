import type { Entry } from '../contracts/read-trail';
import type { TestRow } from '../contracts/verdict';
import type { Flattened } from './flatten-result';
import type { SuspectTest } from './summary';

const LEAST_AGREEING_ATTEMPTS = 2;

/** Once a test has been passed, or given two different answers, nothing can make it suspect again. */
const CLEARED = null;

/** Finds the tests that no attempt passes, while all that give an answer give the same one. */
export class SuspectFinder {
  private readonly problems = new Map<string, Map<string, SuspectTest | typeof CLEARED> | typeof CLEARED>();

  add({ evaluation, trail, problem }: Flattened): void {
    const { id, model, outcome, problem_key, problem_id } = evaluation;
    if (outcome === 'passed') this.problems.set(problem_key, CLEARED);
    const known = this.problems.get(problem_key);
    if (known === CLEARED || outcome === 'invalid') return;
    const tests = known ?? new Map<string, SuspectTest | typeof CLEARED>();
    this.problems.set(problem_key, tests);

    // A suite that was rewritten may have kept its names, and is another suite all the same.
    const isSameSuite = ({ test_cases }: Entry): boolean =>
      !problem || !test_cases || test_cases === problem.test_cases;
    for (const rows of trail.filter(isSameSuite).map(rowsOf)) {
      const passesAny = rows.some(({ status }) => status === 'passed');
      for (const { name, status, answer, message } of rows) {
        if (status === 'passed') tests.set(name, CLEARED);
        const earlier = tests.get(name);
        if (earlier === CLEARED || status === 'skipped' || typeof answer !== 'string') continue;
        // An empty function returns None to everything, which says nothing of any test.
        if (answer === 'None' && !passesAny) continue;
        const suspect = earlier ?? {
          problem_key,
          problem_id,
          evaluation_id: id,
          test: name,
          answer,
          attempts: 0,
          models: [],
          message: typeof message === 'string' ? message : null,
        };
        suspect.attempts++;
        if (!suspect.models.includes(model)) suspect.models.push(model);
        tests.set(name, suspect.answer === answer ? suspect : CLEARED);
      }
    }
  }

  suspects(): SuspectTest[] {
    return [...this.problems.values()]
      .flatMap((tests) => [...(tests?.values() ?? [])])
      .filter((test): test is SuspectTest => test !== CLEARED && test.attempts >= LEAST_AGREEING_ATTEMPTS);
  }
}

function rowsOf({ tests }: Entry): TestRow[] {
  const rows = Array.isArray(tests) ? (tests as (Partial<TestRow> | null)[]) : [];
  return rows.filter(
    (row): row is TestRow => typeof row?.name === 'string' && typeof row.status === 'string',
  );
}
